import { mkdir, readFile, rename, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';

export interface Note {
  text: string;
  /** The idempotency key of the create that made it. */
  createdBy: string;
}

/** Stands in for the system that this provider manages, so that it works at once. Replace it with your own API. */
export class NotesClient {
  readonly #folder: string;

  constructor(folder: string) {
    this.#folder = folder;
  }

  pathOf(title: string): string {
    return join(this.#folder, `${encodeURIComponent(title)}.json`);
  }

  async get(title: string): Promise<Note | undefined> {
    try {
      return JSON.parse(await readFile(this.pathOf(title), 'utf8')) as Note;
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code === 'ENOENT') return undefined;
      throw error;
    }
  }

  async put(title: string, note: Note): Promise<void> {
    const path = this.pathOf(title);
    await mkdir(this.#folder, { recursive: true });
    await writeFile(`${path}.tmp`, JSON.stringify(note));
    await rename(`${path}.tmp`, path);
  }

  async remove(title: string): Promise<void> {
    await rm(this.pathOf(title), { force: true });
  }
}
