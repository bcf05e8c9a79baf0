import { chmodSync, readdirSync, readFileSync } from 'node:fs';
import MarkdownIt from 'markdown-it';
import { expect, onTestFinished, test } from 'vitest';
import { shipped } from '../../src/kit/installation.js';
import { tempProject } from '../support/cli.js';

/** The scaffold's tools come from this checkout, so that the real `npm install` needs no registry. */
const PRELUDE = `
set -euo pipefail
npm() {
  if [ "$1" = install ]; then
    node -e '
      const all = require("./package.json");
      for (const tool of ["@types/node", "typescript", "vitest"]) {
        if (tool in all.devDependencies) all.devDependencies[tool] = "file:" + process.env.CHECKOUT + "/node_modules/" + tool;
      }
      fs.writeFileSync("package.json", JSON.stringify(all));'
  fi
  command npm "$@"
}
`;

test(
  'the guide works as it is written, from a scaffold to an apply in another project',
  { timeout: 400_000 },
  async () => {
    const blocks = new MarkdownIt()
      .parse(readFileSync(shipped('docs/writing-a-provider.md'), 'utf8'), {})
      .filter(({ type }) => type === 'fence');
    const project = tempProject({
      files: { 'bin/holdfast': '#!/bin/sh\nexec node "$CHECKOUT/dist/src/cli/main.js" "$@"\n' },
    });
    chmodSync(project.path('bin/holdfast'), 0o755);
    onTestFinished(async () => void (project.exists('diary') && (await project.run('down', { cwd: 'diary' }))));

    const steps = blocks.map(({ info, content }, index) => {
      if (info === 'sh') return content;
      if (info === 'text') return '';
      const [, file] = /^(?:\/\/|#) (\S+)\n/.exec(content);
      project.write(`blocks/${index}`, content);
      return `cp "$ROOT/blocks/${index}" ${file}`;
    });
    const env = {
      PATH: `${project.path('bin')}:${process.env.PATH}`,
      ROOT: project.root,
      CHECKOUT: shipped(),
      NO_COLOR: '1',
      // Under `npm test` these describe this checkout, and not the scaffold.
      ...Object.fromEntries(
        Object.keys(process.env).flatMap((name) => (/^npm_/i.test(name) ? [[name, undefined]] : [])),
      ),
      npm_config_offline: 'true',
      npm_config_audit: 'false',
      npm_config_update_notifier: 'false',
      npm_config_cache: project.path('npm-cache'),
    };
    const { code, stdout, output } = await project.spawn('bash', ['-c', PRELUDE + steps.join('\n')], { env }).ended;
    expect(code, output).toBe(0);

    const printed = stdout.split('\n').map((line) => line.split(' ')[0]);
    const promised = blocks.filter(({ info }) => info === 'text').flatMap(({ content }) => content.trim().split('\n'));
    expect(printed).toEqual(expect.arrayContaining(promised));
    expect(stdout).toMatch(/Tests +2 passed[^]*Tests +3 passed/);
    expect(project.read('acme/docs/notebook.md')).toContain('| `pages` | map of string | Required |');
    expect(readdirSync(project.path('diary/notes'))).toEqual([]);
    expect(project.exists('diary/node_modules')).toBe(false);
  },
);
