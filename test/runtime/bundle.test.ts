import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';

test('the workflow bundle holds no path of the machine that built it', () => {
  const root = join(import.meta.dirname, '../..');
  const [code, encoded] = readFileSync(join(root, 'dist/workflow-bundle.js'), 'utf8').split(
    '//# sourceMappingURL=data:application/json;charset=utf-8;base64,',
  );
  const map = Buffer.from(encoded, 'base64').toString();
  expect(JSON.parse(map).sources).toContain('dist/workflows/index.js');
  for (const folder of ['dist', 'node_modules']) expect((code + map).includes(join(root, folder))).toBe(false);
});
