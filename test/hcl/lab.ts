import { mkdir, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { expect } from 'vitest';
import { planApply, validateManifests } from '../../src/engine/plan/plan.js';
import { loadManifests } from '../../src/manifest/load.js';
import { defineProvider, dependency, sensitive, z } from '../../src/sdk/index.js';
import { outputsIn } from '../../src/terraform/state/outputs.js';
import { refusal, useLabs } from '../engine/lab.js';

/** A provider with settings, nested blocks, a dependency, a data source and a function. `world` holds its objects. */
function defineZoo(world) {
  const zoo = defineProvider('zoo', {
    config: z.object({ site: z.string().default('home') }),
    configure: ({ site }) => ({ site }),
  });
  const put = ({ config, client }) => {
    world.pens.set(config.name, { ...config, site: client.site });
    return { id: `pen-${config.name}`, label: `${config.name}:${config.size}`, code: `code-of-${config.name}` };
  };
  const pen = zoo.resource('pen', {
    config: z.object({
      name: z.string(),
      size: z.number().default(1),
      note: z.string().optional(),
      tags: z.record(z.string(), z.string()).optional(),
      gate: z
        .array(z.object({ side: z.string(), lock: z.array(z.object({ kind: z.string() })).optional() }))
        .optional(),
      roof: z.object({ colour: z.string() }).optional(),
      feed: z.record(z.string(), z.object({ kilos: z.number() })).optional(),
    }),
    outputs: z.object({ id: z.string(), label: z.string(), code: sensitive(z.string()) }),
    onCreate: put,
    onUpdate: put,
    onDelete: ({ config }) => world.pens.delete(config.name),
    onRead: ({ config }) =>
      world.pens.has(config.name) ? { config: { note: world.pens.get(config.name).note ?? null } } : undefined,
    onImport: ({ id, client }) =>
      world.pens.get(id)?.site === client.site
        ? {
            config: { name: id, size: world.pens.get(id).size },
            outputs: { id: `old-${id}`, label: id, code: 'old-code' },
          }
        : undefined,
  });
  const house = async ({ config }) => ({ home: (await config.pen.resolve()).outputs.id });
  const animal = zoo.resource('animal', {
    config: z.object({ pen: dependency(pen) }),
    outputs: z.object({ home: z.string() }),
    onCreate: house,
    onUpdate: house,
    onDelete() {},
  });
  const species = zoo.dataSource('species', {
    config: z.object({ family: z.string() }),
    outputs: z.object({ names: z.array(z.string()) }),
    onRead: ({ config }) => ({ names: world.species[config.family] ?? [] }),
  });
  const road = zoo.resource('road', {
    config: z.object({ count: z.number(), connection: z.array(z.object({ to: z.string() })) }),
    outputs: z.object({}),
    onCreate: () => ({}),
    onUpdate: () => ({}),
    onDelete() {},
  });
  const shout = zoo.function('shout', {
    parameters: [z.string()],
    returns: z.string(),
    run(text) {
      if (text === '') throw new Error('There is nothing to shout.');
      return `${text}!`;
    },
  });
  return [pen, animal, species, road, shout];
}

/** Projects of HCL on the real engine. `files` is main.tf's text, or a map from paths to texts. */
export function useProjects() {
  const openLab = useLabs();
  return async function openProject() {
    const world = { pens: new Map(), species: { cats: ['lion', 'lynx'] } };
    const lab = await openLab(() => defineZoo(world));
    const { root } = lab;

    async function load(files, { paths = ['.'], env = {}, ...options } = {}) {
      for (const [name, text] of Object.entries(typeof files === 'string' ? { 'main.tf': files } : files)) {
        await mkdir(dirname(join(root, name)), { recursive: true });
        await writeFile(join(root, name), text);
      }
      return loadManifests(paths, { root, cwd: root, env, ...options });
    }
    lab.draft = async (files, options = {}) => planApply(lab.engine, await load(files, options), options);

    return Object.assign(lab, {
      world,
      validate: async (files) => validateManifests(lab.engine, await load(files)),
      outputs: async () =>
        Object.fromEntries(outputsIn(await lab.engine.store.records.all()).map(({ name, plain }) => [name, plain])),
      /** What the plan would give each new resource, by address. */
      async configs(files, options) {
        const { changes } = await lab.plan(files, options);
        return Object.fromEntries(
          changes.map(({ address, fields }) => [
            address,
            Object.fromEntries(fields.map(({ path, after }) => [path, after])),
          ]),
        );
      },
      /** Each mistake as `file:line:column code`. */
      async mistakes(files, options) {
        const diagnostics = await refusal(lab.plan(files, options));
        for (const { hint } of diagnostics) expect(hint).toBeTruthy();
        return diagnostics.map(
          ({ file, line, column, code, message }) =>
            `${[file, line, column].filter(Boolean).join(':')} ${code} ${message}`,
        );
      },
    });
  };
}
