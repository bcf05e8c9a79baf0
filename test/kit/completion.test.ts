import { chmodSync } from 'node:fs';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { COMMANDS } from '../../src/cli/commands.js';
import { shipped } from '../../src/kit/installation.js';
import { newRecord } from '../../src/model/record.js';
import { openStore } from '../../src/runtime/open-store.js';
import { loadSettings } from '../../src/runtime/settings.js';
import { Project } from '../support/cli.js';

const ODD = 'local/file/a b $(touch expanded)';
let project: Project;

beforeAll(async () => {
  project = new Project({
    files: { 'bin/holdfast': '#!/bin/sh\nexec "$NODE" "$MAIN" "$@"\n', 'my file.yaml': '', 'holdfast.toml': '' },
  });
  chmodSync(project.path('bin/holdfast'), 0o755);
  Object.assign(project.env, {
    PATH: `${project.path('bin')}:${process.env.PATH}`,
    NODE: process.execPath,
    MAIN: shipped('dist/src/cli/main.js'),
    HOME: project.root,
    XDG_CONFIG_HOME: project.path('config'),
    XDG_DATA_HOME: project.path('data'),
    TERM: 'dumb',
  });
  const store = await openStore(await loadSettings({ cwd: project.root, env: project.env }), { create: true });
  const declaration = { config: { kind: 'map', entries: {} }, tags: [], dependsOn: [], lifecycle: {} };
  await store.transaction((tx) => tx.records.put([newRecord(ODD, declaration, 'inline')]));
  await store.close();
});
afterAll(() => project.remove());

/** Types each line into an interactive shell on a terminal, presses Tab, and prints the words that it then runs with. */
const TYPIST = `
  zmodload zsh/zpty
  zpty shell "$1"
  zpty -w shell "$2"'; show() { shift; printf "<%s>" "$@" >> typed; echo >> typed; }; echo RE"AD"Y'
  zpty -r shell seen '*READY*'
  shift 2
  for line; do
    zpty -w shell "$line"$'\\t\\C-a''show '
    zpty -w shell 'echo DO"N"E'
    zpty -r shell seen '*DONE*'
  done
  zpty -d shell`;

async function typed(shell: string, setUp: string, lines: string[]) {
  project.write('typed', '');
  const { output } = await project.spawn('zsh', ['-fc', TYPIST, 'zsh', shell, setUp, ...lines]).ended;
  expect(output).toBe('');
  return project.read('typed').split('\n').slice(0, -1);
}

const CASES = [
  ['holdfast appl', '<apply>'],
  ['holdfast provider key', '<provider><keygen>'],
  ['holdfast help provider key', '<help><provider><keygen>'],
  ['holdfast apply --pru', '<apply><--prune>'],
  ['holdfast provider docs x --che', '<provider><docs><x><--check>'],
  ['holdfast completion z', '<completion><zsh>'],
  ['holdfast list --state fai', '<list><--state><failed>'],
  ['holdfast list --state=fai', '<list><--state=failed>'],
  ['holdfast apply --yes my', '<apply><--yes><my file.yaml>'],
  ['holdfast status my', '<status><my>'],
  ['holdfast apply --concurrency my', '<apply><--concurrency><my>'],
  ['holdfast worker --health loc', '<worker><--health><loc>'],
  ['holdfast get loc', `<get><${ODD}>`],
];
const LINES = CASES.map(([line]) => line);
const EXPECTED = CASES.map(([, words]) => words);

describe('Tab completes commands, options, choices, files and addresses', () => {
  test.each([
    ['bash', 'bash --norc -i', 'source <(holdfast completion bash)'],
    ['zsh', 'zsh -fi', 'bindkey -e; autoload compinit; compinit -uD; source <(holdfast completion zsh)'],
  ])('in %s', async (_, shell, setUp) => {
    expect(await typed(shell, setUp, LINES)).toEqual(EXPECTED);
    expect(project.exists('expanded')).toBe(false);
  });

  test('in zsh, from a file in fpath', async () => {
    project.write('functions/_holdfast', (await project.ok('completion zsh')).stdout);
    const setUp = 'bindkey -e; fpath=($PWD/functions $fpath); autoload compinit; compinit -uD';
    expect(await typed('zsh -fi', setUp, LINES.slice(0, 2))).toEqual(EXPECTED.slice(0, 2));
  });

  test('in fish, which also offers every command of the table with its summary', async () => {
    const script = 'holdfast completion fish | source; for line in $argv; complete -C $line; echo ---; end';
    const groups = ['holdfast ', ...['provider', 'state', 'terraform'].map((group) => `holdfast ${group} `)];
    const { stdout, stderr } = await project.spawn('fish', ['--no-config', '-c', script, ...LINES, ...groups]).ended;
    expect(stderr).toBe('');
    const offers = stdout.split('---\n');
    const completed = LINES.map((line, index) => {
      const words = line.split(' ').slice(1);
      const offered = offers[index]
        .split('\n')
        .filter(Boolean)
        .map((offer) => offer.split('\t')[0]);
      return [...words.slice(0, -1), ...(offered.length > 0 ? offered : words.slice(-1))]
        .map((word) => `<${word}>`)
        .join('');
    });
    expect(completed).toEqual(EXPECTED);
    for (const { name, summary } of Object.values(COMMANDS).flat()) {
      expect(offers.slice(LINES.length).join('')).toContain(`${name.split(' ').at(-1)}\t${summary}\n`);
    }
    expect(project.exists('expanded')).toBe(false);
  });
});

test('another shell, or none, is refused', async () => {
  for (const args of ['completion csh', 'completion']) {
    expect(await project.run(args)).toMatchObject({ code: 2, stdout: '', stderr: expect.stringContaining('zsh') });
  }
});
