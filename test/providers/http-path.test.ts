import { expect, test } from 'vitest';
import { path } from '../../providers/http/index.js';

test('the path function escapes each segment', () => {
  expect(path.run(['teams', 'R&D / EU'])).toBe('/teams/R%26D%20%2F%20EU');
  expect(path.parameters[0].safeParse(['teams', '..']).success).toBe(false);
});
