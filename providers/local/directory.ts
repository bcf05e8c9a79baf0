import { chmod, mkdir, realpath, rename, rm, rmdir, writeFile } from 'node:fs/promises';
import { dirname, join, sep } from 'node:path';
import { ConfigError, requiresReplace, z } from 'holdfast';
import { hasCode, inspect, modeOf, notOurs, onDisk, scratchIn, scratchName } from './disk.js';
import { modeField, pathField } from './fields.js';
import { locate, locateImport, locationOutputs, planLocation } from './location.js';
import { local } from './provider.js';

export const directory = local.resource('directory', {
  description: 'A folder. It is deleted only when it is empty, unless `force_destroy` is set. Import it by its path.',
  examples: [{ title: 'A private folder', config: { path: 'out/keys', mode: '0700' }, update: { mode: '0750' } }],
  config: z.object({
    path: requiresReplace(pathField).describe('Where the folder goes. Missing parents are created, and stay after it.'),
    mode: modeField.default('0755').describe('The permissions, in octal.'),
    force_destroy: z.boolean().default(false).describe('Whether deleting the folder also deletes all that is in it.'),
  }),
  outputs: z.object(locationOutputs),

  identity: ({ outputs }) => outputs.absolute_path,
  onPlan: ({ project, config, outputs }) => planLocation(project, config.path, outputs),

  async onCreate({ project, config, idempotencyKey, adopt, checkpoint, checkpointed }) {
    const location = locate(project, config.path);
    const path = location.absolute_path;
    const marker = scratchName(idempotencyKey);
    await onDisk(path, async () => {
      const allowed = adopt || checkpointed?.absolute_path === path;
      if (!(allowed && (await inspect(path))?.isDirectory())) {
        await createMarked(path, marker);
        await checkpoint(location);
      }
      await rm(join(path, marker), { force: true });
      await chmod(path, config.mode);
    });
    return location;
  },

  async onUpdate({ project, config }) {
    const location = locate(project, config.path);
    const path = location.absolute_path;
    await onDisk(path, async () => {
      await mkdir(path, { recursive: true });
      // chmod follows a link, and what a link leads to is not ours.
      if (!(await inspect(path))?.isDirectory()) throw notOurs(path);
      await chmod(path, config.mode);
    });
    return location;
  },

  async onDelete({ project, config, outputs }) {
    const path = locate(project, outputs.path).absolute_path;
    await onDisk(path, async () => {
      if (!(await inspect(path))?.isDirectory()) return;
      await (config.force_destroy ? removeTree(path, project.root) : removeEmpty(path));
    });
  },

  async onRead({ project, config }) {
    const outputs = locate(project, config.path);
    const stats = await onDisk(config.path, () => inspect(outputs.absolute_path));
    return stats?.isDirectory() ? { config: { mode: modeOf(stats) }, outputs } : undefined;
  },

  async onImport({ project, id }) {
    const outputs = locateImport(project, id);
    const stats = await onDisk(id, () => inspect(outputs.absolute_path));
    return stats?.isDirectory() ? { config: { path: outputs.path, mode: modeOf(stats) }, outputs } : undefined;
  },
});

/** The folder appears with a marker file already in it, which proves to a later attempt whose it is. */
async function createMarked(path: string, marker: string): Promise<void> {
  if (await inspect(join(path, marker))) return;
  const draft = join(dirname(path), marker);
  await mkdir(draft, { recursive: true });
  try {
    await chmod(draft, 0o700);
    await writeFile(join(draft, marker), '');
    if (await inspect(path)) throw notOurs(path);
    await rename(draft, path);
  } catch (error) {
    await rm(draft, { recursive: true, force: true });
    throw hasCode(error, 'ENOTEMPTY', 'EEXIST') ? notOurs(path) : error;
  }
}

async function removeEmpty(path: string): Promise<void> {
  for (const leftover of await scratchIn(path)) await rm(leftover, { recursive: true, force: true });
  try {
    await rmdir(path);
  } catch (error) {
    if (!hasCode(error, 'ENOTEMPTY', 'EEXIST')) throw error;
    throw new ConfigError(`${path} is not empty.`, {
      field: 'force_destroy',
      hint: 'Empty it, or first apply "force_destroy: true" to delete its content or "lifecycle.retain" to leave it.',
    });
  }
}

async function removeTree(path: string, root: string): Promise<void> {
  if (join(await realpath(root), sep).startsWith(join(await realpath(path), sep))) {
    throw new ConfigError(`${path} holds the project itself, so it is not deleted.`, {
      field: 'path',
      hint: 'Drop its record with "holdfast forget".',
    });
  }
  await rm(path, { recursive: true, force: true });
}
