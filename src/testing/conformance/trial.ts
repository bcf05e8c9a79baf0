import { parseSettings } from '../../engine/call/clients.js';
import { toFailure } from '../../engine/call/failure.js';
import type { Catalog } from '../../engine/catalog.js';
import type { Type } from '../../engine/types.js';
import { DEFAULT_SETTINGS, settingsAddress, type Address } from '../../model/address.js';
import type { Declaration, Manifest } from '../../model/declaration.js';
import { messageOf } from '../../model/errors.js';
import type { Applied } from '../../model/record.js';
import type { JsonObject } from '../../model/value.js';
import type { Example } from '../../sdk/resource.js';
import { Sandbox, type SandboxOptions } from '../sandbox.js';
import { declareExample, Fixtures } from './fixtures.js';
import { Leaks } from './leaks.js';
import { Finding, type Skip, type StepName, type StepResult } from './result.js';
import { DATA_STEPS, expectForecast, RESOURCE_STEPS, type Life } from './steps.js';
import { newOperation, Subject } from './subject.js';

export interface TrialOptions extends SandboxOptions {
  catalog: Catalog;
  manifests: Manifest[];
  signal?: AbortSignal;
}

/** `known` are the outputs that `onPlan` foretold. */
type Start = Pick<Life, 'declaration' | 'update'> & { known: JsonObject };

const LONGEST_MESSAGE = 2000;
/** No example can skip these. */
const ALWAYS: StepName[] = ['example', 'create', 'delete', 'clean up'];
const TIMED_OUT =
  "The call may still take effect, so look for what it leaves. If it needs longer, raise the type's timeout.";

const HINTS: Partial<Record<StepName, string>> = {
  'create again': 'A create that is tried again must know its own object, by ctx.idempotencyKey or ctx.checkpointed.',
  'update without a change': 'An update must succeed when there is nothing to do.',
  'read after delete': 'onRead must return undefined for an object that is gone.',
  'delete again': 'onDelete must take an object that is already gone for success.',
};

/** Takes one example through every step, in a sandbox of its own, and then deletes all that was made. */
export class Trial {
  readonly #leaks = new Leaks();
  readonly #steps: StepResult[] = [];
  readonly #sandbox: Sandbox;
  readonly #subject: Subject;
  #life: Life | undefined;

  constructor(
    type: Type,
    name: string,
    private readonly example: Example,
    private readonly options: TrialOptions,
  ) {
    this.#sandbox = new Sandbox(options, options.catalog, (call) => this.#leaks.watch(call));
    this.#subject = new Subject(type, `${type.name}/${name}`, this.#sandbox, this.#leaks);
  }

  async run(): Promise<StepResult[]> {
    await this.#live();
    await this.#step('clean up', () => this.#cleanUp());
    await this.#step('secrets', () => this.#leaks.check());
    await this.#sandbox.close();
    // A secret may have come to light after the step that quoted it, so masking comes last.
    const masked = (text: string | undefined): string | undefined =>
      text && this.#leaks.mask(text).slice(0, LONGEST_MESSAGE);
    return this.#steps.map((step) => ({ ...step, message: masked(step.message), hint: masked(step.hint) }));
  }

  async #live(): Promise<void> {
    const subject = this.#subject;
    const isData = subject.type.role === 'data';
    let start: Start | undefined;
    await this.#step('example', async () => void (start = await this.#prepare()));
    if (start === undefined || this.options.signal?.aborted) return;

    const { declaration, update, known } = start;
    await this.#step(isData ? 'read' : 'create', async () => {
      const creation = newOperation();
      const object = await subject.apply(declaration, creation);
      this.#life = { subject, declaration, update, creation, object, strays: [] };
      expectForecast(subject, known, object);
      return undefined;
    });
    const life = this.#life;
    if (life === undefined) return;
    for (const [name, step] of isData ? DATA_STEPS : RESOURCE_STEPS) {
      if (this.options.signal?.aborted) return;
      const passed = await this.#step(name, () => step(life));
      if (!passed && name === 'delete') return;
    }
  }

  /** Both configs are validated before the object is made. */
  async #prepare(): Promise<Start> {
    const { type, address } = this.#subject;
    const { host } = this.#sandbox;
    const fixtures = new Fixtures(this.#sandbox, this.options.manifests);
    await fixtures.makeAll();
    const at = settingsAddress(address, DEFAULT_SETTINGS);
    const settings = await parseSettings(host, type.provider, (await host.latest(at))?.settings);
    this.#leaks.noteInputs((await host.catalog.require(at)).config, settings.config);

    const declare = async (config: unknown): Promise<Declaration> => {
      const declaration = declareExample(type, address, config, host.env);
      await fixtures.makeFor(address, declaration);
      return declaration;
    };
    const { config, update: changes } = this.example;
    const declaration = await declare(config);
    const { known } = await this.#subject.plan(declaration);
    const update = changes && (await declare({ ...config, ...changes }));
    if (update) await this.#subject.plan(update);
    return { declaration, update, known };
  }

  async #cleanUp(): Promise<undefined> {
    const sandbox = this.#sandbox;
    const left: string[] = [];
    const remove = async (address: Address, object: Applied | undefined): Promise<void> => {
      try {
        await new Subject(await sandbox.host.catalog.require(address), address, sandbox, this.#leaks).delete(object);
      } catch (error) {
        const name = object?.identity === undefined ? address : `${address} (${object.identity})`;
        left.push(`${name} could not be deleted: ${messageOf(error)}`);
      }
    };
    const { address } = this.#subject;
    await remove(address, sandbox.objectAt(address));
    for (const stray of this.#life?.strays ?? []) await remove(address, stray);
    // What is left are subresources that nobody owns, and then what the example needed.
    for (const other of [...sandbox.applied.keys(), ...sandbox.unfinished.keys()].reverse()) {
      if (other !== address && sandbox.objectAt(other)) await remove(other, sandbox.objectAt(other));
    }
    if (left.length > 0) throw new Finding(left.join(' '), 'Delete what is left by hand.');
  }

  /** Records how it went, and returns false when it failed. */
  async #step(step: StepName, work: () => Promise<Skip | undefined> | undefined): Promise<boolean> {
    const began = performance.now();
    const record = (status: StepResult['status'], message?: string, hint?: string): boolean => {
      this.#steps.push({ step, status, message, hint, ms: Math.round(performance.now() - began) });
      return status !== 'failed';
    };
    const excuse = ALWAYS.includes(step)
      ? undefined
      : (this.example.skip as Record<string, string> | undefined)?.[step];
    try {
      const reason = excuse ?? (await work())?.skipped;
      return reason === undefined ? record('passed') : record('skipped', reason);
    } catch (error) {
      if (error instanceof Finding) return record('failed', error.message, error.hint);
      const { code, message, hint } = toFailure(error);
      this.#leaks.note(`the error in "${step}"`, messageOf(error));
      return record('failed', message, code === 'timeout' ? TIMED_OUT : (HINTS[step] ?? hint));
    }
  }
}
