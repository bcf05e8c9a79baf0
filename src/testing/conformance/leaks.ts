import { format, inspect } from 'node:util';
import { Call, currentLogger, type CallOptions } from '../../engine/call/call.js';
import type { Shape } from '../../engine/schema/shape.js';
import type { Type } from '../../engine/types.js';
import { rulesAt } from '../../model/diff.js';
import { formatPath } from '../../model/path.js';
import type { Applied } from '../../model/record.js';
import { maskAt } from '../../model/secrets.js';
import { forEachLeaf, type JsonObject } from '../../model/value.js';
import type { CallContext } from '../../sdk/context.js';
import { Finding } from './result.js';

const SECRET_NAME =
  /(?:^|_)(?:password|passphrase|(?:api|private|secret|secret_access)_key|(?:access|auth|api)_token|client_secret)$/;
const LEVELS = ['debug', 'info', 'warn', 'error'] as const;

/**
 * Keeps what a provider lets out, unmasked, and searches it at the end for the secrets of every call. Only then are
 * they all known: a password that is logged before the method returns it cannot be masked by the engine.
 */
export class Leaks {
  readonly #calls: Call[] = [];
  readonly #said: { where: string; value: unknown }[] = [];
  readonly #public: unknown[] = [];
  readonly #unmarked = new Set<string>();

  /** A call whose log and progress lines are kept here. */
  watch(options: CallOptions): Call {
    const note = (what: string, said: unknown[]): void =>
      this.note(
        `${what} of ${options.type.name}`,
        said.map((one) => (typeof one === 'string' ? one : inspect(one, WHOLE))),
      );
    const call = new (class extends Call {
      override async context(...given: Parameters<Call['context']>): Promise<CallContext<unknown>> {
        return { ...(await super.context(...given)), progress: (text) => note('a progress line', [text]) };
      }
    })(options);
    for (const level of LEVELS) call.log[level] = (...said) => note('a log line', said);
    this.#calls.push(call);
    return call;
  }

  note(where: string, value: unknown): void {
    this.#said.push({ where, value });
  }

  noteObject(type: Type, { config, outputs, identity }: Applied): void {
    this.noteInputs(type.config, config);
    this.noteOutputs(type.outputs, outputs);
    this.note('the identity', identity);
  }

  /** A text that is also given in the open, such as a password that is the user's name too, proves no leak. */
  noteInputs(shape: Shape, config: JsonObject): void {
    this.#public.push(this.#inTheOpen('The field', shape, config));
  }

  noteOutputs(shape: Shape, outputs: JsonObject): void {
    for (const [key, value] of Object.entries(this.#inTheOpen('The output', shape, outputs)))
      this.note(`the output ${key}, which is not marked sensitive`, value);
  }

  check(): undefined {
    const all = this.#calls.map(({ secrets }) => secrets);
    const open = new Set(all.flatMap((secrets) => secrets.within(this.#public)));
    const holdsSecret = (value: unknown): boolean =>
      all.some((secrets) => secrets.within(value).some((text) => !open.has(text)));
    const places = new Set(this.#said.filter(({ value }) => holdsSecret(value)).map(({ where }) => where));
    const found = [...[...places].map((where) => `A secret is in ${where}.`), ...this.#unmarked];
    if (found.length > 0)
      throw new Finding(
        found.join(' '),
        'Wrap each field that holds a secret in sensitive(), and put it nowhere else.',
      );
  }

  mask(text: string): string {
    return this.#calls.reduce((masked, { secrets }) => secrets.mask(masked), text);
  }

  #inTheOpen(kind: string, shape: Shape, value: JsonObject): JsonObject {
    forEachLeaf(value, (leaf, path) => {
      const name = String(path.at(-1))
        .replace(/(?<=[a-z])(?=[A-Z])/g, '_')
        .toLowerCase();
      const parent = rulesAt(shape, path.slice(0, -1));
      if (typeof leaf !== 'string' || !SECRET_NAME.test(name) || !parent.fixedKeys) return;
      if (!parent.at(path.at(-1) ?? '').marks.sensitive)
        this.#unmarked.add(`${kind} ${formatPath(path)} is named like a secret, and is not marked sensitive.`);
    });
    return maskAt(value, shape.marked(value, 'sensitive'));
  }
}

const WHOLE = { depth: 16, maxStringLength: null, maxArrayLength: null, breakLength: Infinity };

const CONSOLE_METHODS = [...LEVELS, 'log'] as const;
let listeners = 0;
const original: Record<string, unknown> = {};

/** While `work` runs, what a lifecycle call prints with `console` goes to its log. Other code prints as ever. */
export async function withConsoleInLogs<Result>(work: () => Promise<Result>): Promise<Result> {
  if (listeners++ === 0) {
    for (const method of CONSOLE_METHODS) {
      original[method] = Reflect.get(console, method);
      const print = console[method].bind(console);
      console[method] = (...parts: unknown[]) => {
        const log = currentLogger();
        if (log) log.info(format(...parts));
        else print(...parts);
      };
    }
  }
  try {
    return await work();
  } finally {
    if (--listeners === 0) Object.assign(console, original);
  }
}
