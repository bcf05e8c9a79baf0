import type { Type } from '../../engine/types.js';
import type { ProviderFunction } from '../../sdk/resource.js';
import { describeType, signatureOf, type Field } from '../describe.js';
import { manifestOf, SYNTAXES } from './examples.js';
import { cell, code, codeBlock, inline, paragraphs } from './markdown.js';

// What templates are given. Every text is Markdown already, so no template can forget to escape one.
// Every key is always set, since Mustache would look for a missing one in the section around it.

export type View = Record<string, unknown>;

const KINDS = { resource: 'Resource', data: 'Data source', settings: 'Settings' };

export function pageOf({ name, provider }: Type): string {
  return `${name.slice(provider.name.length + 1)}.md`;
}

export function typeView(type: Type): View {
  const { name, role, description = '', fields, outputs, examples } = describeType(type);
  return {
    name: code(name),
    provider: code(type.provider.name),
    kind: KINDS[role],
    description: paragraphs(description),
    ...listed(
      'fields',
      fields.map((field) => fieldView(field, role)),
    ),
    ...listed(
      'outputs',
      outputs.map((field) => fieldView({ ...field, constraints: [], patterns: [], change: undefined }, role)),
    ),
    ...listed(
      'examples',
      examples.map(({ title, config }, index) => ({
        title: inline(title ?? `Example ${index + 1}`),
        blocks: SYNTAXES.flatMap((syntax) => {
          const text = syntax.write(manifestOf(type, config), type);
          return text === undefined ? [] : [codeBlock(text, syntax.language)];
        }),
      })),
    ),
    ...listed('behaviour', role === 'resource' ? behaviourOf(type) : []),
  };
}

export function providerView(settings: Type, types: Type[], functions: ProviderFunction[]): View {
  return {
    ...typeView(settings),
    name: code(settings.provider.name),
    ...listed(
      'types',
      types.map((type) => ({
        name: code(type.name),
        kind: KINDS[type.role],
        page: pageOf(type),
        summary: summaryOf(type.definition.description),
      })),
    ),
    ...listed(
      'functions',
      functions.map((fn) => ({
        name: code(`${fn.provider.name}/${fn.name}`),
        signature: cell(code(signatureOf(fn))),
        description: cell(inline(fn.description ?? '')),
      })),
    ),
  };
}

export function overviewView(providers: Type['provider'][]): View {
  return {
    providers: providers.map(({ name, description }) => ({
      name: code(name),
      page: `${name}/README.md`,
      summary: summaryOf(description),
    })),
  };
}

function listed(key: string, items: unknown[]): View {
  return { [key]: items, [`has_${key}`]: items.length > 0 };
}

/** The first sentence. */
function summaryOf(description = ''): string {
  return cell(inline(description.split(/(?<=\.)\s+(?=\p{Lu})|\n\s*\n/u, 1)[0] ?? ''));
}

function fieldView(field: Field, role: Type['role']): View {
  const rules = [...field.constraints.map(inline), ...field.patterns.map((pattern) => `matches ${code(pattern)}`)];
  const constraints = rules.join(', ');
  const refused = role === 'settings' ? `A change needs ${code('--same-objects')}.` : 'Cannot be changed.';
  const notes = [
    constraints && `${constraints.charAt(0).toUpperCase()}${constraints.slice(1)}.`,
    field.change === 'replaces' && '**A change replaces the resource.**',
    field.change === 'refused' && `**${refused}**`,
    field.sensitive && '**Sensitive.**',
  ];
  const fallbacks = [
    field.env !== undefined && code(`$${field.env}`),
    field.default !== undefined && (field.default.startsWith('(') ? field.default : code(field.default)),
  ];
  return {
    name: cell(code(field.name)),
    type: inline(field.type),
    required: field.required,
    default: cell(fallbacks.filter(Boolean).join(', else ')),
    description: cell(inline(field.description ?? '')),
    notes: cell(notes.filter(Boolean).join(' ')),
    replaces: field.change === 'replaces',
    immutable: field.change === 'refused',
    sensitive: field.sensitive,
  };
}

function behaviourOf({ definition }: Type): string[] {
  const { replace, idempotentCreate, timeout, attempts } = definition;
  const isRead = definition.onRead !== undefined || definition.readBatch !== undefined;
  return [
    isRead ? 'Drift is detected.' : 'Drift is not detected.',
    definition.onImport === undefined ? 'It cannot be imported.' : 'It can be imported.',
    replace === 'create-first'
      ? 'A replacement creates the new one first.'
      : 'A replacement deletes the old one first.',
    idempotentCreate === false && 'A create that was cut off is not repeated: it ends as "outcome unknown".',
    timeout !== undefined && `A call may take ${code(typeof timeout === 'number' ? `${timeout}ms` : timeout)}.`,
    attempts !== undefined && `A call is tried at most ${attempts === 1 ? 'once' : `${attempts} times`}.`,
  ].filter((line) => line !== false);
}
