import { join } from 'node:path';
import { defineConfig } from 'vitest/config';
import { BaseSequencer, type TestSpecification } from 'vitest/node';

const source = (path: string): string => join(import.meta.dirname, path);

/** Modes with test files of their own. `install` needs npm's registry. */
const APART = ['slow', 'install'];

/** Vitest starts with the largest files. These are small and slow, and one that started last would leave a core idle. */
const SLOW = /(?:engine\/(?:scale|model|linear)|crash\/\w+|docs\/docs)\.test\.ts$/;

class SlowFirst extends BaseSequencer {
  override async sort(files: TestSpecification[]): Promise<TestSpecification[]> {
    const rank = ({ moduleId }: TestSpecification): number => (SLOW.test(moduleId) ? 0 : 1);
    return (await super.sort(files)).toSorted((a, b) => rank(a) - rank(b));
  }
}

export default defineConfig(({ mode }) => ({
  resolve: {
    alias: [
      { find: /^holdfast$/, replacement: source('src/sdk/index.ts') },
      { find: /^holdfast\/testing$/, replacement: source('src/testing/index.ts') },
      { find: /^holdfast\/terraform$/, replacement: source('src/terraform/index.ts') },
      { find: /^holdfast\/client$/, replacement: source('src/runtime/client.ts') },
      { find: /^holdfast\/worker$/, replacement: source('src/runtime/embed.ts') },
      { find: /^holdfast\/providers\/([^/]+)$/, replacement: source('providers/$1/index.ts') },
    ],
  },
  test: {
    include: [`test/**/*.${APART.includes(mode) ? mode : 'test'}.ts`],
    globalSetup: ['test/support/global-setup.ts'],
    // Tests run real servers. These limits catch a hang, and say nothing about speed.
    testTimeout: 180_000,
    hookTimeout: 180_000,
    expect: { poll: { timeout: 60_000 } },
    maxWorkers: 2,
    sequence: { sequencer: SlowFirst },
    typecheck: { enabled: !APART.includes(mode), include: ['test/**/*.test-d.ts'], tsconfig: 'test/tsconfig.json' },
  },
}));
