// A provider's package: a zip archive, or a folder with the same files.
import { createHash } from 'node:crypto';
import { createReadStream, createWriteStream } from 'node:fs';
import { mkdir, readdir, stat } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import type { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { codeOf, HoldfastError, messageOf } from '../../model/errors.js';

/** The largest providers are under a gigabyte. */
const MOST_BYTES = 4 * 1024 ** 3;
const MOST_FILES = 50_000;
const [KIND_BITS, FILE_KIND] = [0o170000, 0o100000];

interface Entry {
  /** With forward slashes. */
  name: string;
  executable: boolean;
  content: Readable;
}

/** Writes a stream to a new file, and gives its SHA-256 in hex. */
export async function save(
  content: AsyncIterable<Uint8Array>,
  file: string,
  { mode = 0o644, budget = { bytes: MOST_BYTES } } = {},
): Promise<string> {
  const hash = createHash('sha256');
  async function* counted(): AsyncIterable<Uint8Array> {
    for await (const chunk of content) {
      if ((budget.bytes -= chunk.length) < 0) throw unsafe('it is larger than 4 GiB');
      hash.update(chunk);
      yield chunk;
    }
  }
  await mkdir(dirname(file), { recursive: true });
  await pipeline(counted(), createWriteStream(file, { flags: 'wx', mode, flush: true }));
  return hash.digest('hex');
}

/** Copies a package's files into `target`, and gives their `h1:` checksum. */
export async function unpack(from: { archive: string } | { folder: string }, target: string): Promise<string> {
  const budget = { bytes: MOST_BYTES };
  const files: { name: string; digest: string }[] = [];
  try {
    for await (const { name, executable, content } of 'archive' in from
      ? zipEntries(from.archive)
      : folderEntries(from.folder)) {
      if (files.length >= MOST_FILES) throw unsafe(`it has more than ${MOST_FILES} files`);
      // Archives made on Windows have no modes.
      const mode = executable || name.startsWith('terraform-provider-') ? 0o755 : 0o644;
      files.push({ name, digest: await save(content, join(target, name), { mode, budget }) });
    }
  } catch (error) {
    if (codeOf(error) === 'EEXIST') throw unsafe('it has two entries of one name');
    throw codeOf(error) === undefined || codeOf(error)?.startsWith('Z_')
      ? unsafe(`it is no sound zip archive (${JSON.stringify(messageOf(error))})`)
      : error;
  }
  files.sort((a, b) => Buffer.compare(Buffer.from(a.name), Buffer.from(b.name)));
  const listing = files.map(({ name, digest }) => `${digest}  ${name}\n`).join('');
  return `h1:${createHash('sha256').update(listing).digest('base64')}`;
}

async function* zipEntries(archive: string): AsyncIterable<Entry> {
  const { openPromise, validateFileName } = await import('yauzl');
  const zip = await openPromise(archive, { decodeStrings: false });
  for await (const entry of zip.eachEntry()) {
    const name = entry.fileNameRaw.toString().replaceAll('\\', '/');
    const shown = JSON.stringify(name.slice(0, 200));
    const mode = entry.externalFileAttributes >>> 16;
    if (validateFileName(name) !== null || /[\p{Cc}:]/u.test(name))
      throw unsafe(`its entry ${shown} would land outside its folder`);
    if (name.endsWith('/')) continue;
    if (![0, FILE_KIND].includes(mode & KIND_BITS))
      throw unsafe(`its entry ${shown} is a link or a device, which could lead outside its folder`);
    yield { name, executable: (mode & 0o100) !== 0, content: await zip.openReadStreamPromise(entry) };
  }
}

async function* folderEntries(folder: string, prefix = ''): AsyncIterable<Entry> {
  for (const name of await readdir(folder)) {
    const path = join(folder, name);
    const found = await stat(path);
    if (found.isDirectory()) yield* folderEntries(path, `${prefix}${name}/`);
    if (found.isFile())
      yield { name: prefix + name, executable: (found.mode & 0o100) !== 0, content: createReadStream(path) };
  }
}

/** The provider's program in a folder: that of this type, or else the only one. */
export async function programIn(folder: string, type: string): Promise<string | undefined> {
  const entries = await readdir(folder, { withFileTypes: true }).catch(() => []);
  const all = entries
    .filter((one) => !one.isDirectory() && one.name.startsWith('terraform-provider-'))
    .map(({ name }) => name)
    .sort();
  const own = all.find((name) => /^[^_.]*/.exec(name)?.[0] === `terraform-provider-${type}`);
  const name = own ?? (all.length === 1 ? all[0] : undefined);
  return name && join(folder, name);
}

export function unsafe(reason: string): HoldfastError {
  return new HoldfastError('plugin-package', `Its package was refused: ${reason}.`, {
    hint: 'Nothing was installed. Tell its publisher, or choose another version.',
  });
}
