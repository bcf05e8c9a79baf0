import { overlaps, type Path } from './path.js';
import { forEachLeaf, getAt, isList, isMap, mapValues, setAt } from './value.js';

export const MASK = '(sensitive)';

/** Anything shorter is found inside other text by chance, so it counts only where it stands alone. */
const SHORT = 4;
/** Parsers quote about this much of their input in an error. */
const FRAGMENT = 10;
const FRAGMENTS_OF_FIRST = 4096;

/** The texts and numbers at or below `paths`. */
export function secretsAt(value: unknown, paths: readonly Path[]): string[] {
  const found: string[] = [];
  for (const path of paths) {
    forEachLeaf(getAt(value, path), (leaf) => {
      if ((typeof leaf === 'string' && leaf !== '') || typeof leaf === 'number') found.push(String(leaf));
    });
  }
  return found;
}

/** A copy of `value` with `MASK` at each of `paths`. */
export function maskAt<Value>(value: Value, paths: readonly Path[]): Value {
  return paths.reduce<unknown>(
    (masked, path) => (getAt(masked, path) === undefined ? masked : setAt(masked, path, MASK)),
    value,
  ) as Value;
}

export function isSecretAt(paths: readonly Path[], path: Path): boolean {
  return paths.some((secret) => overlaps(secret, path));
}

/** The secret texts that one call has been given, and the means to keep them out of what it says. */
export class Secrets {
  readonly #texts = new Set<string>();
  #forms: string[] | undefined;
  #fragments: Set<string> | undefined;

  constructor(texts: Iterable<string> = []) {
    this.add(texts);
  }

  add(texts: Iterable<string>): void {
    for (const text of texts) {
      if (this.#texts.has(text)) continue;
      this.#texts.add(text);
      const password = /^[a-z][\w+.-]{0,30}:\/\/[^/:@\s]*:([^/@\s]+)@/i.exec(text)?.[1];
      if (password !== undefined) this.#texts.add(password);
      this.#forms = this.#fragments = undefined;
    }
  }

  [Symbol.iterator](): Iterator<string> {
    return this.#texts.values();
  }

  /** Those that `value` holds, in any form. */
  within(value: unknown): string[] {
    const leaves = secretsAt(value, [[]]);
    return [...this.#texts].filter((text) => formsOf(text).some((form) => leaves.some((leaf) => holds(leaf, form))));
  }

  /** The places in `value` that hold a secret, as a value or as a key. */
  pathsIn(value: unknown, path: Path = []): Path[] {
    if (this.#texts.size === 0) return [];
    const isSecret = (text: string): boolean => this.#allForms().some((form) => holds(text, form));
    if (isList(value)) return value.flatMap((item, index) => this.pathsIn(item, [...path, index]));
    if (isMap(value)) {
      if (path.length > 0 && Object.keys(value).some((key) => key.length >= FRAGMENT && isSecret(key))) return [path];
      return Object.entries(value).flatMap(([key, item]) => this.pathsIn(item, [...path, key]));
    }
    const text = typeof value === 'number' && String(value).length >= SHORT ? String(value) : value;
    return typeof text === 'string' && isSecret(text) ? [path] : [];
  }

  /** `text` without any secret, whole, encoded or in part. */
  mask(text: string): string {
    if (this.#texts.size === 0) return text;
    const hidden = new Uint8Array(text.length);
    const isWord = (index: number): boolean => /[\p{L}\p{N}]/u.test(text[index] ?? '');
    for (const form of this.#allForms()) {
      for (let at = text.indexOf(form); at >= 0; at = text.indexOf(form, at + form.length)) {
        if (form.length >= SHORT || (!isWord(at - 1) && !isWord(at + form.length)))
          hidden.fill(1, at, at + form.length);
      }
    }
    const fragments = this.#allFragments();
    for (let at = 0; at + FRAGMENT <= text.length; at++) {
      if (fragments.has(text.slice(at, at + FRAGMENT))) hidden.fill(1, at, at + FRAGMENT);
    }
    let masked = '';
    for (let at = 0; at < text.length; at++) {
      if (!hidden[at]) masked += text.charAt(at);
      else if (!hidden[at - 1]) masked += MASK;
    }
    return masked;
  }

  /** A copy of a JSON value in which every text, key and number has been masked. */
  maskDeep(value: unknown): unknown {
    if (isList(value)) return value.map((item) => this.maskDeep(item));
    if (isMap(value)) {
      const entries = Object.entries(mapValues(value, (item) => this.maskDeep(item)));
      return Object.fromEntries(entries.map(([key, item]) => [this.mask(key), item]));
    }
    if (typeof value === 'number') return this.#texts.has(String(value)) ? MASK : value;
    return typeof value === 'string' ? this.mask(value) : value;
  }

  #allForms(): string[] {
    return (this.#forms ??= [...this.#texts].flatMap(formsOf));
  }

  /** A URL or a text built around another secret has harmless parts, such as a host, which errors need to name. */
  #allFragments(): Set<string> {
    if (this.#fragments) return this.#fragments;
    const all = [...this.#texts];
    const isComposite = (text: string): boolean =>
      text.includes('://') || all.some((other) => other !== text && other.length >= SHORT && text.includes(other));
    this.#fragments = new Set();
    for (const text of all.filter((one) => !isComposite(one))) {
      const end = Math.min(text.length, FRAGMENTS_OF_FIRST) - FRAGMENT;
      for (let at = 0; at <= end; at++) this.#fragments.add(text.slice(at, at + FRAGMENT));
    }
    return this.#fragments;
  }
}

function holds(text: string, form: string): boolean {
  return form.length >= SHORT ? text.includes(form) : text === form;
}

/** The ways in which a secret is commonly written into other text. */
function formsOf(text: string): string[] {
  if (text.length < SHORT) return [text];
  const bytes = new TextEncoder().encode(text);
  const utf8 = new TextDecoder().decode(bytes);
  const binary = Array.from(bytes, (byte) => String.fromCharCode(byte)).join('');
  // Inside longer base64, as in basic authentication, a secret may start at any of three offsets.
  const base64 = [0, 1, 2].map((offset) =>
    btoa('\0'.repeat(offset) + binary).slice(
      Math.ceil((offset * 4) / 3),
      Math.floor(((offset + bytes.length) * 4) / 3),
    ),
  );
  const encoded = [
    text.trim(),
    JSON.stringify(text).slice(1, -1),
    encodeURIComponent(utf8),
    new URLSearchParams({ x: utf8 }).toString().slice(2),
    btoa(binary),
    ...base64,
    ...base64.map((form) => form.replaceAll('+', '-').replaceAll('/', '_')),
  ];
  return [...new Set([text, ...encoded.filter((form) => form.length >= SHORT)])];
}
