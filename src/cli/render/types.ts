import type { Field, TypeDescription } from '../../kit/describe.js';
import { splitAddress } from '../../model/address.js';
import { clean, cleanLines, dim, paint } from '../terminal.js';
import { toYaml } from './manifest.js';
import { tableWithNotes } from './table.js';
import { indent, paragraphs, section, wrap } from './text.js';

interface Listed {
  name: string;
  description?: string;
}

const CHANGES = { replaces: 'a change replaces it', refused: 'cannot be changed' };
const SETTINGS_CHANGES = { ...CHANGES, refused: 'a change needs --same-objects' };

export function renderIndex(types: Listed[], functions: (Listed & { signature: string })[]): string[] {
  const summary = (description = ''): string => cleanLines(description)[0]?.split(/(?<=\.) /)[0] ?? '';
  const listing = (heading: string[], rows: string[][]): string[] =>
    rows.length > 0 ? tableWithNotes(rows, heading) : [];
  return paragraphs(
    listing(
      ['TYPE', 'DESCRIPTION'],
      types.map(({ name, description }) => [clean(name), summary(description)]),
    ),
    listing(
      ['FUNCTION', 'SIGNATURE'],
      functions.map(({ name, signature }) => [clean(name), clean(signature)]),
    ),
  );
}

export function renderType({ name, role, description, fields, outputs, examples }: TypeDescription): string[] {
  const changes = role === 'settings' ? SETTINGS_CHANGES : CHANGES;
  const manifests = examples.slice(0, 1).map(({ config }) => toYaml({ ...splitAddress(`${name}/example`), config }));
  return paragraphs(
    [paint('bold', clean(name)), ...prose(description, 0)],
    section(
      'Config',
      fields.flatMap((field) => renderField(field, changes)),
    ),
    section(
      'Outputs',
      outputs.flatMap((field) => renderField({ ...field, required: false }, changes)),
    ),
    section(
      'Example',
      manifests.flatMap((text) => cleanLines(text).slice(1)),
    ),
  );
}

function prose(text: string | undefined, margin: number): string[] {
  return text === undefined ? [] : cleanLines(text).flatMap((line) => wrap(line, margin));
}

function renderField(field: Field, changes: typeof CHANGES): string[] {
  const facts = [
    field.required && paint('yellow', 'required'),
    field.default !== undefined && `default ${clean(field.default)}`,
    field.env !== undefined && `from $${clean(field.env)}`,
    field.sensitive && 'sensitive',
    field.change && paint('magenta', changes[field.change]),
  ];
  const limits = [...field.constraints, ...field.patterns.map((pattern) => `matches ${pattern}`)].join(', ');
  return [
    ...wrap(`${paint('cyan', clean(field.name))}  ${[clean(field.type), ...facts].filter(Boolean).join(', ')}`, 2, 4),
    ...indent([...prose(field.description, 6), ...prose(limits || undefined, 6).map(dim)], 4),
  ];
}
