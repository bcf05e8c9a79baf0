import { readdir, readFile, rm } from 'node:fs/promises';
import { dirname, join, posix, relative } from 'node:path';
import type { Catalog } from '../../engine/catalog.js';
import type { Type } from '../../engine/types.js';
import { InputError } from '../../model/errors.js';
import { isTaken, replaceFile } from '../files.js';
import { checkExamples } from './examples.js';
import { Templates } from './templates.js';
import { overviewView, pageOf, providerView, typeView } from './views.js';

export interface Page {
  /** From the docs' folder. */
  path: string;
  /** Its first line says what it was generated from. */
  text: string;
}

export interface PageChange {
  path: string;
  action: 'create' | 'update' | 'delete';
}

const INDEX = 'README.md';

/** The reference of these providers. With more than one, each gets a folder. Throws for an example that is not valid. */
export async function renderPages(catalog: Catalog, providers: string[], templateFolder?: string): Promise<Page[]> {
  const chosen = catalog.types.filter(({ provider }) => providers.includes(provider.name));
  const types = chosen.filter(({ role }) => role !== 'settings');
  const mistakes = [];
  for (const type of types) mistakes.push(...(await checkExamples(type, catalog)));
  if (mistakes.length > 0) throw new InputError(mistakes);

  const ownTemplate = ({ name }: Type): string => name;
  const templates = new Templates(templateFolder, types.map(ownTemplate));
  const settings = chosen.filter(({ role }) => role === 'settings');
  const pages = settings.flatMap((one) => {
    const { provider } = one;
    const page = (file: string, body: string): Page =>
      marked(settings.length > 1 ? `${provider.name}/${file}` : file, `the ${provider.name} provider`, body);
    const own = types.filter((type) => type.provider === provider);
    const functions = [...catalog.functions.values()].filter((fn) => fn.provider === provider);
    functions.sort((a, b) => (a.name < b.name ? -1 : 1));
    return [
      page(INDEX, templates.render(['provider'], providerView(one, own, functions))),
      ...own.map((type) => page(pageOf(type), templates.render([ownTemplate(type), 'type'], typeView(type)))),
    ];
  });
  if (settings.length > 1) {
    const overview = overviewView(settings.map(({ provider }) => provider));
    pages.unshift(marked(INDEX, 'the providers', templates.render(['overview'], overview)));
  }
  refuseClashes(pages);
  return pages;
}

function marked(path: string, source: string, body: string): Page {
  return { path, text: `<!-- Generated from ${source} by "holdfast provider docs". Do not edit. -->\n\n${body}` };
}

/** Many file systems ignore letter case. */
function refuseClashes(pages: Page[]): void {
  const paths = pages.map(({ path }) => path.toLowerCase());
  const clash = paths.find((path, index) => paths.indexOf(path) !== index);
  if (clash === undefined) return;
  const message = `Two pages would both be named ${clash}, letter case aside.`;
  throw new InputError({ code: 'file-exists', message, hint: 'Rename one of the types.' });
}

/** What would bring `folder` up to date. Only a page that was generated from the same provider is ever touched. */
export async function comparePages(pages: Page[], folder: string): Promise<PageChange[]> {
  const markOf = (text: string): string | undefined => text.split('\n', 1)[0];
  const read = (path: string): Promise<string> =>
    readFile(join(folder, path), 'utf8').then(
      (text) => text.replaceAll('\r\n', '\n'),
      () => '',
    );
  const changes: PageChange[] = [];
  const foreign: string[] = [];
  for (const { path, text } of pages) {
    const found = isTaken(join(folder, path)) ? await read(path) : undefined;
    if (found !== undefined && markOf(found) !== markOf(text)) foreign.push(relative('.', join(folder, path)));
    else if (found !== text) changes.push({ path, action: found === undefined ? 'create' : 'update' });
  }
  if (foreign.length > 0) {
    const message = 'This file was not generated from this provider, so nothing was written.';
    const hint = 'Move it away, or name another folder with --out.';
    throw new InputError(foreign.map((file) => ({ code: 'file-exists', message, file, hint })));
  }

  const wanted = new Set(pages.map(({ path }) => path));
  for (const index of pages.filter(({ path }) => posix.basename(path) === INDEX)) {
    const names = await readdir(join(folder, dirname(index.path))).catch(() => []);
    for (const path of names.sort().map((name) => posix.join(dirname(index.path), name))) {
      const isStale = path.endsWith('.md') && !wanted.has(path) && markOf(await read(path)) === markOf(index.text);
      if (isStale) changes.push({ path, action: 'delete' });
    }
  }
  return changes;
}

export async function writePages(pages: Page[], folder: string): Promise<PageChange[]> {
  const changes = await comparePages(pages, folder);
  for (const change of changes) {
    const page = pages.find(({ path }) => path === change.path);
    await (page ? replaceFile(join(folder, page.path), page.text) : rm(join(folder, change.path)));
  }
  return changes;
}
