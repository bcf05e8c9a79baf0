import { formatAddress, nameProblem, splitAddress, typeOf, type Address } from '../../model/address.js';
import type { Declaration } from '../../model/declaration.js';
import { formatDuration, LONGEST_TIMER_MS, parseDuration, type Duration } from '../../model/duration.js';
import { ConfigError, TimeoutError } from '../../model/errors.js';
import { LIMITS } from '../../model/limits.js';
import type { Snapshot, State } from '../../model/record.js';
import type { SubresourceOptions, Subresources } from '../../sdk/context.js';
import type { AnyResourceType } from '../../sdk/resource.js';
import { prepare, usingFor } from '../inputs.js';
import { toExpression } from '../resolve.js';
import { WholeResource, type Problem } from '../schema/resolved.js';
import { describeProblems, toJson } from '../schema/validate.js';
import type { Call } from './call.js';

/** Where one call's subresources are kept and run: the store and Temporal, or the harness. */
export interface SubresourceHost {
  /** Lets a host that loads no modules learn of a type. */
  register?(type: AnyResourceType): void;
  /** Returns the address that it has, which is an earlier one if the owner was renamed. */
  apply(request: {
    type: AnyResourceType;
    address: Address;
    declaration: Declaration;
    owned: boolean;
  }): Promise<Address>;
  /** Throws `ResourceFailedError`, or the signal's reason. */
  waitReady(address: Address, signal: AbortSignal): Promise<Snapshot>;
  delete(address: Address, signal: AbortSignal): Promise<void>;
  list(): Promise<{ address: Address; state: State }[]>;
}

/** `ctx.subresources`. `using` is the caller's own. */
export function subresourcesFor(call: Call, host: SubresourceHost, using: string | undefined): Subresources {
  async function apply(member: AnyResourceType, options: SubresourceOptions<AnyResourceType>): Promise<object> {
    call.signal.throwIfAborted();
    host.register?.(member);
    const requested = addressOf(member, options.name);
    const declaration = await declare(
      call,
      requested,
      options,
      options.using ?? (member.provider.name === call.type.provider.name ? using : undefined),
    );
    const address = await host.apply({ type: member, address: requested, declaration, owned: options.owned ?? true });
    return Object.assign(new WholeResource(address), {
      waitReady: async ({ timeout }: { timeout?: Duration } = {}) =>
        call.instance(
          address,
          await withTimeout(address, timeout, call.signal, (signal) => host.waitReady(address, signal)),
        ),
    });
  }

  return {
    apply: apply as Subresources['apply'],
    delete: async (member, name) => host.delete(addressOf(member, name), call.signal),
    list: async () =>
      (await host.list()).map(({ address, state }) => ({
        address,
        type: typeOf(address),
        name: splitAddress(address).name,
        state,
      })),
  };
}

/** `owners` is how many a new subresource would have above it. */
export function checkDepth(owners: number): void {
  if (owners <= LIMITS.ownerDepth) return;
  throw new ConfigError(`Subresources nest more than ${LIMITS.ownerDepth} deep.`, {
    hint: 'Check that the type does not apply itself without end.',
  });
}

function addressOf(member: AnyResourceType, name: unknown): Address {
  const problem = typeof name === 'string' ? nameProblem(name) : 'A name is required.';
  if (problem !== undefined)
    throw new ConfigError(`A subresource's name is not valid. ${problem}`, {
      hint: 'Choose a shorter or plainer name.',
    });
  return formatAddress({ provider: member.provider.name, resource: member.name, name: name as string });
}

async function declare(
  call: Call,
  address: Address,
  options: SubresourceOptions<AnyResourceType>,
  using: string | undefined,
): Promise<Declaration> {
  const { catalog, env } = call.host;
  const type = await catalog.require(address);
  const refuse = (problems: Problem[]): void => {
    const list = describeProblems(problems, 'It');
    if (list !== '')
      throw new ConfigError(`The config of the subresource ${address} is not valid: ${list}`, {
        hint: problems[0]?.hint,
      });
  };

  const notJson: Problem[] = [];
  toJson(options.config, notJson);
  refuse(notJson);
  const declaration: Declaration = {
    config: toExpression({ ...options.config }, call.secrets),
    tags: (options.tags ?? []).map(String),
    dependsOn: (options.dependsOn ?? []).map((other) => other.address),
    using: usingFor(type, using),
    lifecycle: options.adopt ? { adopt: true } : {},
  };
  const prepared = await prepare(type, address, declaration, { catalog, lookup: () => undefined, env });
  refuse(prepared.problems);
  return { ...declaration, env: prepared.env };
}

async function withTimeout<Result>(
  address: Address,
  timeout: Duration | undefined,
  outer: AbortSignal,
  wait: (signal: AbortSignal) => Promise<Result>,
): Promise<Result> {
  if (timeout === undefined) return wait(outer);
  const ms = parseDuration(timeout);
  if (ms === undefined)
    throw new ConfigError('The timeout of waitReady is not a duration.', {
      hint: "Give milliseconds, or text such as '2m'.",
    });
  const abort = new AbortController();
  const error = new TimeoutError(`${address} was not ready within ${formatDuration(ms)}.`, {
    hint: `See "holdfast logs ${address}".`,
  });
  const timer = setTimeout(() => abort.abort(error), Math.min(ms, LONGEST_TIMER_MS));
  return wait(AbortSignal.any([outer, abort.signal])).finally(() => clearTimeout(timer));
}
