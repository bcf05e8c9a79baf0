import { join } from 'node:path';
import { clean, dim, paint } from '../terminal.js';
import { indent, paragraphs, shellWord } from './text.js';

/** What a scaffold wrote into `folder`, and the commands to run there next. */
export function renderCreated(folder: string, files: { created: string[]; kept?: string[] }, next: string[]): string[] {
  const shown = (path: string): string => clean(join(folder, path));
  const enter = folder === '' ? [] : [`cd ${clean(shellWord(folder.startsWith('-') ? `./${folder}` : folder))}`];
  return paragraphs(
    [
      ...files.created.map((path) => `${paint('green', 'created')} ${shown(path)}`),
      ...(files.kept ?? []).map((path) => `${dim('kept   ')} ${shown(path)} ${dim('(it was there already)')}`),
    ],
    ['Next:', ...indent([...enter, ...next])],
  );
}
