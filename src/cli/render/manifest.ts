import { Document, Scalar, visit } from 'yaml';
import { DEFAULT_SETTINGS, splitAddress } from '../../model/address.js';
import { startsWith, type Path } from '../../model/path.js';
import type { ResourceRecord } from '../../model/record.js';
import { Secrets } from '../../model/secrets.js';
import { isList, isMap } from '../../model/value.js';
import { ADDRESS_KEYS } from '../../manifest/references.js';

/** What can stand without quotes, and has no reading as a number, a boolean or null. */
const BARE = /^(?!(?:y|n|yes|no|on|off|true|false|null|nan|inf|infinity)$)[$a-z_][\w./-]*$/i;
/** Several lines, with nothing in them that a terminal or an editor would change. */
const BLOCK = /^\S[^\p{C}\p{Zl}\p{Zp}]*(?:\n[^\p{C}\p{Zl}\p{Zp}]*)+(?<!\s\n|[^\S\n])$/u;

/** A manifest that declares an imported object as it is. Each secret is left to a variable, named in `variables`. */
export function manifestFor(
  { address, declaration, applied }: ResourceRecord,
  config: Record<string, unknown>,
  { showSecrets }: { showSecrets: boolean },
): { manifest: object; variables: string[] } {
  const parts = splitAddress(address);
  const secrets = showSecrets
    ? []
    : [...(applied?.secretConfig ?? []), ...new Secrets(applied?.secrets).pathsIn(config)];
  const variables: string[] = [];

  function variableFor(path: Path): object {
    const stem = [parts.name, ...path].join('_').toUpperCase().replace(/\W+/g, '_').replace(/^\d/, '_$&');
    variables.push(variables.includes(stem) ? `${stem}_${variables.length}` : stem);
    return { $env: variables.at(-1) };
  }

  function write(value: unknown, path: Path): unknown {
    if (isList(value)) return value.map((item, index) => write(item, [...path, index]));
    if (isMap(value)) {
      const open = !secrets.some((secret) => startsWith(secret, path) || startsWith(path, secret));
      if (open && path.length > 0 && mayBeMisread(value)) return { $literal: value };
      return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, write(item, [...path, key])]));
    }
    if (value !== null && value !== '' && value !== undefined && secrets.some((secret) => startsWith(path, secret)))
      return variableFor(path);
    return typeof value === 'string' ? value.split('${').join('$${') : value;
  }

  const using = declaration.using === DEFAULT_SETTINGS ? undefined : declaration.using;
  return { manifest: { ...parts, using, config: write(config, []) }, variables };
}

/** Whether a map of data may be taken for a reference or a directive, or for a slip in writing one. */
function mayBeMisread(map: object): boolean {
  const keys = Object.keys(map);
  return keys.some((key) => key.startsWith('$')) || ADDRESS_KEYS.filter((key) => keys.includes(key)).length >= 2;
}

/** With a leading `---`, so that it can be added to the end of a file. */
export function toYaml(manifest: object): string {
  const document = new Document(manifest, { aliasDuplicateObjects: false });
  visit(document, {
    Scalar(key, node) {
      if (typeof node.value !== 'string' || BARE.test(node.value)) return;
      node.type = key !== 'key' && BLOCK.test(node.value) ? Scalar.BLOCK_LITERAL : Scalar.QUOTE_DOUBLE;
    },
  });
  return `---\n${document.toString({ lineWidth: 0, doubleQuotedAsJSON: true })}`;
}
