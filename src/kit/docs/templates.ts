import { readdirSync, readFileSync } from 'node:fs';
import { join, relative, sep } from 'node:path';
import Mustache, { type TemplateSpans } from 'mustache';
import { reasonOf } from '../../manifest/files.js';
import { suggest, type Diagnostic } from '../../model/diagnostic.js';
import { InputError, messageOf } from '../../model/errors.js';
import { shipped } from '../installation.js';
import type { View } from './views.js';

const EXTENSION = '.mustache';
/** Every name that a view holds, at any depth. Mustache would print nothing for a misspelt one. */
const LISTS = ['fields', 'outputs', 'examples', 'behaviour', 'types', 'functions'];
const NAMES = [
  ...['.', 'name', 'provider', 'kind', 'description', 'providers', 'page', 'summary', 'signature', 'title', 'blocks'],
  ...['type', 'required', 'default', 'notes', 'replaces', 'immutable', 'sensitive'],
  ...LISTS.flatMap((list) => [list, `has_${list}`]),
];

interface Template {
  text: string;
  file: string;
}

/** The built-in templates, under those of an author's folder. */
export class Templates {
  readonly #builtIn = readTemplates(shipped('templates/docs'));
  readonly #all: Map<string, Template>;

  /** `pages` are the names of the templates that stand for one type's page. */
  constructor(folder: string | undefined, pages: string[]) {
    const own = folder === undefined ? new Map<string, Template>() : readTemplates(folder);
    const known = [...this.#builtIn.keys(), ...pages];
    const diagnostics = [...own].flatMap(([name, template]) =>
      known.includes(name)
        ? mistakesIn(template, [...this.#builtIn.keys()])
        : [invalid(template, 'No page uses this template.', suggest(name, known, 'templates'))],
    );
    if (diagnostics.length > 0) throw new InputError(diagnostics);
    this.#all = new Map([...this.#builtIn, ...own]);
  }

  /** Uses the first of `names` that exists. */
  render(names: string[], view: View): string {
    const [template] = names.flatMap((name) => this.#all.get(name) ?? []);
    if (template === undefined) throw new Error(`There is no template ${names.join(' or ')}.`);
    const partial = (name: string): string | undefined => this.#all.get(name)?.text;
    try {
      return `${Mustache.render(template.text, view, partial, { escape: String }).trimEnd()}\n`;
    } catch (error) {
      if (!(error instanceof RangeError)) throw error;
      throw new InputError(invalid(template, 'A template includes itself.', 'Remove the {{> …}} that leads back.'));
    }
  }
}

function readTemplates(folder: string): Map<string, Template> {
  try {
    const paths = readdirSync(folder, { recursive: true, encoding: 'utf8' }).filter((path) => path.endsWith(EXTENSION));
    return new Map(
      paths.sort().map((path) => {
        const text = readFileSync(join(folder, path), 'utf8').replaceAll('\r\n', '\n');
        return [
          path.slice(0, -EXTENSION.length).replaceAll(sep, '/'),
          { text, file: relative('.', join(folder, path)) },
        ];
      }),
    );
  } catch (error) {
    throw new InputError({
      code: 'file-unreadable',
      message: `The templates cannot be read: ${reasonOf(error)}.`,
      file: relative('.', folder),
      hint: `Give a folder of ${EXTENSION} files.`,
    });
  }
}

function mistakesIn(template: Template, partials: string[]): Diagnostic[] {
  const check = (spans: TemplateSpans): Diagnostic[] =>
    spans.flatMap(([kind, name, offset, , inner]) => {
      if (['text', '!', '='].includes(kind)) return [];
      const [known, plural] = kind === '>' ? [partials, 'templates'] : [NAMES, 'names'];
      if (known.includes(name)) return Array.isArray(inner) ? check(inner) : [];
      return [invalid(template, `"${name}" is not known here.`, suggest(name, known, plural), offset)];
    });
  try {
    return check(Mustache.parse(template.text));
  } catch (error) {
    const [, reason = '', offset] = /^(.*?)(?: at (\d+))?$/s.exec(messageOf(error)) ?? [];
    return [invalid(template, `${reason}.`, 'Close each tag and section.', Number(offset ?? 0))];
  }
}

function invalid({ text, file }: Template, message: string, hint: string, offset = 0): Diagnostic {
  const lines = text.slice(0, offset).split('\n');
  return { code: 'invalid-template', message, file, line: lines.length, column: (lines.at(-1)?.length ?? 0) + 1, hint };
}
