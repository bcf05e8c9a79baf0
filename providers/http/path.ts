import { z } from 'holdfast';
import { isDotSegment } from './fields.js';
import { http } from './provider.js';

export const path = http.function('path', {
  description: 'Joins segments into a path and escapes each: `[teams, "R&D / EU"]` gives `/teams/R%26D%20%2F%20EU`.',
  parameters: [
    z
      .array(
        z.string().refine((segment) => segment !== '' && !isDotSegment(segment), 'Must not be empty, "." or "..".'),
      )
      .describe('The segments, as plain text.'),
  ],
  returns: z.string().describe('The path.'),
  run: (segments) => `/${segments.map(encodeURIComponent).join('/')}`,
});
