import { randomUUID } from 'node:crypto';
import { afterAll, beforeAll } from 'vitest';
import { tempProject } from '../support/cli.js';
import { startTemporal } from '../support/temporal.js';

/** Its objects are files in cloud/, and every call leaves a line in calls.txt. */
const PROVIDER = `
import { appendFileSync, existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { defineProvider, ProviderError, requiresReplace, sensitive, z } from 'holdfast';

const lab = defineProvider('lab');
const fileOf = (project, id) => join(project.root, 'cloud', encodeURIComponent(id));
const load = (file) => (existsSync(file) ? JSON.parse(readFileSync(file, 'utf8')) : undefined);

async function call(verb, { project, name, config, progress, attempt }) {
  const flag = (prefix) => existsSync(join(project.root, prefix + '-' + encodeURIComponent(name)));
  appendFileSync(join(project.root, 'calls.txt'), verb + ' ' + name + '\\n');
  if (flag('noisy')) {
    console.log('the token is', config.token);
    process.stderr.write('\\x1b[2Jraw ' + config.token + '\\n');
    void Promise.reject(new Error('left behind ' + config.token));
    setImmediate(() => { throw new Error('thrown later ' + config.token); });
    await sleep(20);
  }
  if (flag('flaky') && attempt === 1) throw new ProviderError('The cloud hiccuped.', { retryAfter: 10 });
  if (flag('hold')) progress('held at the gate');
  while (flag('hold')) await sleep(20);
  if (flag('fail')) throw new ProviderError('The cloud says no.', { retryable: false, hint: 'Ask nicely.' });
}

const write = (verb) => async (ctx) => {
  await call(verb, ctx);
  mkdirSync(join(ctx.project.root, 'cloud'), { recursive: true });
  writeFileSync(fileOf(ctx.project, ctx.name), JSON.stringify(ctx.config));
  return { id: ctx.name, value: ctx.config.value };
};

export const thing = lab.resource('thing', {
  description: 'A thing in a folder.',
  config: z.object({
    value: z.string().default('').describe('Any text.'),
    zone: requiresReplace(z.string()).default('eu'),
    token: sensitive(z.string()).optional(),
    data: z.json().optional(),
  }),
  outputs: z.object({ id: z.string(), value: z.string() }),
  onCreate: write('create'),
  onUpdate: write('update'),
  async onDelete(ctx) {
    await call('delete', ctx);
    rmSync(fileOf(ctx.project, ctx.outputs.id), { force: true });
  },
  onRead({ project, outputs }) {
    if (existsSync(join(project.root, 'offline'))) throw new ProviderError('No route.', { retryable: false });
    const config = load(fileOf(project, outputs.id));
    return config && { config };
  },
  onImport({ project, id }) {
    const config = load(fileOf(project, id));
    return config && { config, outputs: { id, value: config.value } };
  },
});
`;

export const MANIFEST = 'resources/lab.json';

export function thing(name: string, config: object = {}, rest: object = {}) {
  return { provider: 'lab', resource: 'thing', name, config, ...rest };
}

export const uses = (name: string) => ({ value: `\${lab/thing/${name}.outputs.value}` });

/** A project with the lab provider. With no `address`, it has an embedded server. */
export function labProject(manifests: object[], address?: string) {
  const project = tempProject({
    files: {
      'holdfast.toml': `project = "lab-${randomUUID().slice(0, 8)}"\nproviders = ["./lab.mjs"]\n`,
      'lab.mjs': PROVIDER,
    },
    env: { TEMPORAL_ADDRESS: address },
  });
  const declare = (all: object[]) => project.write(MANIFEST, JSON.stringify(all, null, 2));
  declare(manifests);
  return Object.assign(project, {
    declare,
    calls: () => (project.exists('calls.txt') ? project.read('calls.txt').trimEnd().split('\n') : []),
    cloud: (name: string) => (project.exists(`cloud/${name}`) ? JSON.parse(project.read(`cloud/${name}`)) : undefined),
    states: async () =>
      Object.fromEntries((await project.json('list')).map((one: any) => [one.address.split('/')[2], one.state])),
  });
}

/** One server for the tests of a file, which saves each the start of its own. */
export function labsOnOneServer() {
  let temporal: Awaited<ReturnType<typeof startTemporal>>;
  beforeAll(async () => void (temporal = await startTemporal()));
  afterAll(() => temporal.stop());
  return (...manifests: object[]) => labProject(manifests, temporal.address);
}
