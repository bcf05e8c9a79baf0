import { statSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import Database from 'libsql';
import { codeOf } from '../../model/errors.js';

/**
 * The right to run a state folder's server. It is SQLite's lock on an empty file: the one way in Node to a lock that the
 * operating system frees when its holder dies, and which therefore cannot go stale.
 */
export class FolderLock {
  readonly #file: string;
  readonly #database: Database.Database;
  readonly #inode: bigint | undefined;

  constructor(folder: string) {
    this.#file = join(folder, 'temporal.lock');
    this.#database = new Database(this.#file);
    this.#inode = inodeOf(this.#file);
  }

  /** Holds it until this process ends. */
  tryAcquire(): boolean {
    try {
      this.#database.exec('PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE');
      return true;
    } catch (error) {
      if (codeOf(error) === 'SQLITE_NOTADB') truncateSync(this.#file);
      else if (codeOf(error) !== 'SQLITE_BUSY') throw error;
      return false;
    }
  }

  /** False once the folder has been deleted or moved, even if a new one has taken its place. */
  isInPlace(): boolean {
    return inodeOf(this.#file) === this.#inode;
  }
}

function inodeOf(file: string): bigint | undefined {
  try {
    return statSync(file, { bigint: true }).ino;
  } catch {
    return undefined;
  }
}
