import type { Diagnostic, Place } from '../../model/diagnostic.js';
import { parseDuration } from '../../model/duration.js';
import { InputError } from '../../model/errors.js';
import { isMap } from '../../model/value.js';
import type { Environment } from '../user-folders.js';

/** How one setting is read. These are not zod schemas, since every command would then wait for zod to load. */
export interface Rule<T> {
  /** Completes "… must be". */
  expected: string;
  example: string;
  /** Returns nothing for a bad value. */
  read: (value: unknown) => T | undefined;
}

function isText(value: unknown): value is string {
  return typeof value === 'string' && value.trim() !== '' && !/\p{Cc}/u.test(value);
}

export function text<T>(expected: string, example: string, read: (text: string) => T | undefined): Rule<T> {
  return { expected, example, read: (value) => (isText(value) ? read(value.trim()) : undefined) };
}

function list(items: string, example: string, pattern = /./): Rule<string[]> {
  return {
    expected: `a list of ${items}, each in quotes`,
    example,
    read: (value) =>
      Array.isArray(value) && value.every(isText) && value.every((item) => pattern.test(item)) ? value : undefined,
  };
}

function wholeNumber(least: number, most: number, example: string): Rule<number> {
  return {
    expected: `a whole number from ${least} to ${most}`,
    example,
    read(value) {
      const number = typeof value === 'string' && /^\d+$/.test(value.trim()) ? Number(value) : value;
      const fits = typeof number === 'number' && Number.isInteger(number) && number >= least && number <= most;
      return fits ? number : undefined;
    },
  };
}

export function duration(example: string): Rule<number> {
  return text('a duration of a second or more, with its unit', example, (given) => {
    const ms = parseDuration(given) ?? 0;
    return ms >= 1000 ? ms : undefined;
  });
}

/** What is in them is read by `readPlugins`. */
const pluginTables: Rule<Record<string, unknown>> = {
  expected: 'a table for each Terraform provider',
  example: '{ tls = { source = "hashicorp/tls" } }',
  read: (value) => (isMap(value) ? value : undefined),
};

/** The keys of `holdfast.toml`. */
export const KEYS = {
  project: text('1 to 63 letters, digits, ".", "_" or "-", starting with a letter or digit', '"shop"', (name) =>
    /^[A-Za-z0-9][\w.-]{0,62}$/.test(name) ? name : undefined,
  ),
  manifests: list('files or folders', '["resources"]'),
  providers: list('files or npm packages', '["./providers/shop.ts"]'),
  concurrency: wholeNumber(1, 10_000, '100'),
  store: text('text that names the store', '"postgres://holdfast@localhost/holdfast"', (store) => store),
  trusted_keys: list('public keys as "holdfast provider keygen" prints them', '["ed25519:…"]', /^ed25519:[\w-]{43}$/),
  terraform: pluginTables,
};

export const VARIABLES = {
  HOLDFAST_PROJECT: KEYS.project,
  HOLDFAST_CONCURRENCY: KEYS.concurrency,
  HOLDFAST_STORE: KEYS.store,
  HOLDFAST_TEMPORAL_PORT: wholeNumber(0, 65_535, '7233'),
  HOLDFAST_IDLE_TIMEOUT: duration('30m'),
  HOLDFAST_TERRAFORM_REGISTRY: text('a host name, with its port if it has one', 'registry.example.com', (host) =>
    /^[\w.-]+(?::\d+)?$/.test(host) ? host : undefined,
  ),
  // Links are printed, so they must not carry a password.
  HOLDFAST_UI_URL: text('an http or https URL with no password, query or fragment', 'http://localhost:8080', (url) =>
    /^https?:\/\/[^@?#]+$/i.test(url) && URL.canParse(url) ? new URL(url).href.replace(/\/+$/, '') : undefined,
  ),
};

export function badSetting(name: string, rule: Rule<unknown>, place: Place = {}): Diagnostic {
  const separator = name in KEYS ? ' = ' : '=';
  return {
    code: 'bad-setting',
    message: `${name} must be ${rule.expected}.`,
    ...place,
    hint: `For example: ${name}${separator}${rule.example}`,
  };
}

/** An empty variable counts as one that is not set. */
export function variable(env: Environment, name: string): string | undefined {
  return env[name]?.trim() === '' ? undefined : env[name];
}

export function readVariable<Name extends keyof typeof VARIABLES>(
  env: Environment,
  name: Name,
): ReturnType<(typeof VARIABLES)[Name]['read']> | undefined {
  const given = variable(env, name);
  if (given === undefined) return undefined;
  const value = VARIABLES[name].read(given);
  if (value === undefined) throw new InputError(badSetting(name, VARIABLES[name]));
  return value as ReturnType<(typeof VARIABLES)[Name]['read']>;
}
