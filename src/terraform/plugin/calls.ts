// The protocol's calls for one object, in values instead of messages.
import { identical } from '../../model/cty/order.js';
import { containsUnknown, nullValue, type CtyValue } from '../../model/cty/value.js';
import { messageOf, ProviderError } from '../../model/errors.js';
import type { Path } from '../../model/path.js';
import { partAt } from '../cty/parts.js';
import type { Draft, Message } from '../protocol/messages.js';
import { readDynamicValue, writeDynamicValue } from '../protocol/values.js';
import type { Patience } from './connection.js';
import { checked, errorIn, pathOf, type Warn } from './diagnostics.js';
import type { Slot } from './plugin.js';
import { propose } from './propose.js';
import { typeOf } from './schema.js';
import { restore, type LiveObject, type PluginType } from './state.js';

export const CAPABILITIES = { writeOnlyAllowed: true };

export interface Change {
  prior: LiveObject;
  config: CtyValue;
  planned: LiveObject;
  /** The attributes whose change forces a replacement. */
  replace: Path[];
}

export class Calls {
  /** No object: what there is before a create, and after a delete. */
  readonly nothing: LiveObject;

  constructor(
    readonly type: PluginType,
    private readonly slot: Slot,
    private readonly patience: Patience,
    private readonly warn?: Warn,
  ) {
    this.nothing = { value: nullValue(typeOf(type.schema.fields)) };
  }

  restore(privateState: unknown): Promise<LiveObject> {
    return restore(this.type, this.slot, privateState, this.patience);
  }

  async validate(kind: 'resource' | 'data', config: CtyValue): Promise<void> {
    const method = kind === 'data' ? 'ValidateDataResourceConfig' : 'ValidateResourceConfig';
    checked(await this.slot.call(method, { ...this.#common(), config: this.#write(config) }, this.patience), this.warn);
  }

  /** Its value is null when it is gone. */
  async read(object: LiveObject): Promise<LiveObject> {
    const request = { ...this.#common(), state: this.#write(object.value), ...sideData(object) };
    const response = checked(await this.slot.call('ReadResource', request, this.patience), this.warn);
    return this.#object(response.state, response);
  }

  async readData(config: CtyValue): Promise<LiveObject> {
    const request = { ...this.#common(), config: this.#write(config) };
    const object = this.#object(
      checked(await this.slot.call('ReadDataSource', request, this.patience), this.warn).state,
    );
    if (object.value.kind === 'null' || containsUnknown(object.value)) throw fault('It returned no known value.');
    return object;
  }

  /** A provider may return related objects too. They are left for imports of their own. */
  async import(id: string): Promise<LiveObject> {
    const { resources } = checked(
      await this.slot.call('ImportResourceState', { ...this.#common(), id }, this.patience),
      this.warn,
    );
    const found = resources.find(({ typeName }) => typeName === this.type.typeName);
    const stub = found ? this.#object(found.state, found) : this.nothing;
    return stub.value.kind === 'null' ? stub : this.read(stub);
  }

  /** A null config asks for a delete. */
  async plan(prior: LiveObject, config: CtyValue): Promise<Change> {
    if (config.kind === 'null' && !this.type.provider.planDestroy)
      return { prior, config, planned: { ...prior, value: config }, replace: [] };
    const request = {
      ...this.#common(),
      ...sideData(prior),
      priorState: this.#write(prior.value),
      proposedState: this.#write(propose(prior.value, config, this.type.schema.fields)),
      config: this.#write(config),
    };
    const response = checked(await this.slot.call('PlanResourceChange', request, this.patience), this.warn);
    const planned = this.#object(response.plannedState, response);
    // Applying a planned null deletes the object.
    if ((planned.value.kind === 'null') !== (config.kind === 'null'))
      throw fault('It planned the opposite of what was asked.');
    // Providers also list attributes that would force a replacement if they changed.
    const replace = response.requiresReplace.map(pathOf).filter((path) => differsAt(prior.value, planned.value, path));
    return { prior, config, planned, replace };
  }

  /** `object` is what exists now, even with an error. Its value is null if nothing does, or the provider did not say. */
  async apply({ prior, config, planned }: Change): Promise<{ object: LiveObject; error: Error | undefined }> {
    if (this.patience.cancelled?.aborted)
      throw new ProviderError('The run was cancelled before the change began.', {
        retryable: false,
        hint: 'Apply again.',
      });
    const request = {
      ...this.#common(),
      ...sideData(planned),
      priorState: this.#write(prior.value),
      plannedState: this.#write(planned.value),
      config: this.#write(config),
    };
    const response = await this.slot.call('ApplyResourceChange', request, this.patience);
    const error = errorIn(response, this.warn);
    let object: LiveObject;
    try {
      object = this.#object(response.state, response);
    } catch (cause) {
      throw fault(`Its answer does not fit its schema: ${messageOf(cause)}. ${error?.message ?? ''}`.trim(), true);
    }
    if (error) return { object, error };
    if (object.value.kind === 'null' && config.kind !== 'null')
      throw fault('It reported success, and returned no object.', true);
    if (config.kind === 'null' && object.value.kind !== 'null')
      return { object, error: fault('It still returns the object after its delete.') };
    return {
      object,
      error: containsUnknown(object.value) ? fault('It left values unknown after the change.') : undefined,
    };
  }

  #common(): Pick<Draft<'ReadRequest'>, 'typeName' | 'client' | 'providerMeta'> {
    const { typeName, provider } = this.type;
    return {
      typeName,
      client: CAPABILITIES,
      providerMeta: provider.hasMeta ? this.#write(this.nothing.value) : undefined,
    };
  }

  #write(value: CtyValue): Draft<'DynamicValue'> {
    return writeDynamicValue(value, typeOf(this.type.schema.fields));
  }

  #object(state: Message<'DynamicValue'> | null, side?: Pick<Message<'Imported'>, 'private' | 'identity'>): LiveObject {
    const value = readDynamicValue(state, typeOf(this.type.schema.fields));
    return { value, private: side?.private, identity: side?.identity?.data?.msgpack };
  }
}

function sideData(object: LiveObject): Pick<Draft<'ReadRequest'>, 'private' | 'identity'> {
  return {
    private: object.private,
    identity: object.identity?.length ? { data: { msgpack: object.identity } } : undefined,
  };
}

export function differsAt(before: CtyValue, after: CtyValue, [step, ...rest]: Path): boolean {
  const opaque = [before, after].some(({ kind }) => kind === 'set' || kind === 'unknown');
  if (step !== undefined && !opaque) return differsAt(partAt(before, step), partAt(after, step), rest);
  return !(before.kind === 'null' && after.kind === 'null') && !identical(before, after);
}

function fault(message: string, outcomeUnknown = false): ProviderError {
  return new ProviderError(`The Terraform provider is at fault. ${message}`, {
    retryable: false,
    outcomeUnknown,
    hint: 'Try another release of the provider, or tell its author.',
  });
}
