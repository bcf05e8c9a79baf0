import { posix } from 'node:path';
import type { Address } from '../../model/address.js';
import {
  boolValue,
  markIf,
  objectValue,
  stringValue,
  tupleValue,
  unmark,
  type CtyValue,
} from '../../model/cty/value.js';
import { referencesIn } from '../../model/expression.js';
import { conform } from '../../model/hcl/constraint.js';
import { evaluate, placed } from '../../model/hcl/evaluate.js';
import { textNode } from '../../model/hcl/parse-template.js';
import { hasOrigins } from '../../model/hcl/pending.js';
import { toPlain } from '../../model/hcl/plain.js';
import type { Environment, Namespace } from '../../model/hcl/scope.js';
import { toStored } from '../../model/hcl/stored.js';
import { HclError, stepsOf, type Node, type Spot } from '../../model/hcl/syntax.js';
import { CHECK_TYPE, formatKey, type InstanceKey } from '../../model/terraform-address.js';
import { attributesOf } from './attributes.js';
import type { Call, Condition, Output, Repeatable, Resource, Variable } from './blocks.js';
import type { Configuration } from './configuration.js';
import type { Module } from './module.js';
import { lengthOf } from './names.js';
import { instancesOf, type Instances } from './repetition.js';
import { INVALID, type Round } from './round.js';

type Bindings = Record<string, CtyValue>;

interface Caller {
  parent: ModuleInstance;
  call: Call;
  bindings: Bindings;
}

/** One instance of a module in one round. Its values are worked out when they are first referred to. */
export class ModuleInstance {
  constructor(
    readonly module: Module,
    readonly configuration: Configuration,
    readonly round: Round,
    /** `module.edge["eu"].`, or empty for the root. */
    readonly prefix = '',
    readonly caller?: Caller,
  ) {}

  /** `overrides` gives the values of whole references, such as `var.size`. */
  environment(overrides: Bindings = {}): Environment {
    const find = (steps: string[], at: Spot): CtyValue | Namespace => {
      const reference = steps.join('.');
      if (Object.hasOwn(overrides, reference)) return overrides[reference] ?? INVALID;
      if (steps.length === lengthOf(steps[0] ?? ''))
        return this.#resolve(steps[0] === 'resource' ? steps.slice(1) : steps, at);
      const member: Namespace['member'] = (key) =>
        typeof key === 'string'
          ? find([...steps, key], at)
          : key.kind === 'string'
            ? find([...steps, key.value], at)
            : undefined;
      return { kind: 'namespace', member, whole: () => INVALID };
    };
    return { functions: this.configuration.functions, keepsOrigins: true, lookup: (name, at) => find([name], at) };
  }

  /** Tells something of this instance from all else that the round works out. */
  nameOf(reference: string): string {
    return `${this.configuration.id} ${this.prefix}${reference}`;
  }

  /** What `--prune` goes by: the file of the root module that leads to the block. */
  sourceOf(at: Spot): string {
    return this.caller ? this.caller.parent.sourceOf(this.caller.call.at) : this.configuration.sourceOf(at);
  }

  addressOf(resource: Resource, key: InstanceKey): Address {
    return `${this.configuration.schemas.get(resource)?.name ?? ''}/${this.prefix}${resource.name}${formatKey(key)}`;
  }

  /** A name that is not declared has been reported already. */
  #resolve(steps: string[], at: Spot): CtyValue | Namespace {
    const { module, configuration } = this;
    const [first, name = ''] = steps;
    if (first === 'terraform') return stringValue(configuration.workspaceAt(at));
    if (first === 'path')
      return stringValue(
        name === 'cwd' ? configuration.root.folder : name === 'root' ? configuration.rootPath : this.#path,
      );
    const variable = first === 'var' && module.variables.get(name);
    if (variable) return this.variable(variable, at);
    if (first === 'local') return this.local(name, at);
    const call = first === 'module' && module.calls.get(name);
    if (call) return this.#moduleValue(call, at);
    const resource = module.resources.get(steps.join('.'));
    return resource ? this.#resourceValue(resource, at) : INVALID;
  }

  get #path(): string {
    return this.caller
      ? posix.join(this.caller.parent.#path, this.caller.call.source.path, '.')
      : this.configuration.rootPath;
  }

  local(name: string, at: Spot): CtyValue {
    const node = this.module.locals.get(name)?.value;
    return node
      ? this.round.once(this.nameOf(`local.${name}`), at, INVALID, () => evaluate(node, this.environment()))
      : INVALID;
  }

  variable(variable: Variable, at: Spot): CtyValue {
    const { name, constraint, fallback, nullable } = variable;
    return this.round.once(this.nameOf(`var.${name}`), at, INVALID, () => {
      const given = this.#given(variable);
      const unset = given === undefined || (given.value.kind === 'null' && !nullable);
      if (unset && fallback === undefined) {
        const hint = this.caller
          ? 'Give it one.'
          : `Give it with --var ${name}=…, in terraform.tfvars, or as TF_VAR_${name}.`;
        throw new HclError('invalid-variable', `The variable "${name}" has no value.`, given?.at ?? variable.at, hint);
      }
      const raw = markIf(variable.sensitive, (unset ? fallback : given.value) ?? INVALID);
      const subject = `The variable "${name}" cannot take this value`;
      const value = constraint
        ? placed(given ?? variable, () => this.#conformed(raw, constraint, variable.at), subject)
        : raw;
      this.check(variable.validations, `var.${name}`, { [`var.${name}`]: value });
      return value;
    });
  }

  /** Where the outcome has to wait, the evaluator is what gives it an origin. */
  #conformed(value: CtyValue, constraint: NonNullable<Variable['constraint']>, at: Spot): CtyValue {
    const result = conform(value, constraint);
    if (hasOrigins(result)) return result;
    return evaluate(
      { kind: 'call', at, name: 'convert', args: [{ kind: 'literal', at, value }, constraint.node] },
      this.environment(),
    );
  }

  #given({ name, fallback }: Variable): { value: CtyValue; at: Spot } | undefined {
    if (this.caller === undefined) {
      const given = this.configuration.variables.get(name);
      return given && { value: given.value ?? INVALID, at: given.at };
    }
    const { parent, call, bindings } = this.caller;
    const node = call.arguments.get(name)?.value;
    if (node === undefined) return fallback === undefined ? { value: INVALID, at: call.at } : undefined;
    return { value: evaluate(node, parent.environment(bindings)), at: node.at };
  }

  output(output: Output, at: Spot): CtyValue {
    return this.round.once(this.nameOf(`output.${output.name}`), at, INVALID, () => {
      this.dependOn(output.dependsOn);
      this.check(output.preconditions, `output.${output.name}`, {});
      const [value, { constraint }] = [evaluate(output.value, this.environment()), output];
      return markIf(
        output.sensitive,
        constraint ? placed(output.value, () => this.#conformed(value, constraint, output.at)) : value,
      );
    });
  }

  /**
   * Throws for a condition that fails. Those that wait for an output go into a record, which fails in their place and
   * so holds back what needs it. Returns its address.
   */
  check(conditions: Condition[], name: string, bindings: Bindings): Address | undefined {
    const environment = this.environment(bindings);
    const open = conditions.flatMap(({ condition, message }) => {
      const { at } = condition;
      const failure: Node = { kind: 'call', at, name: 'holdfast::fail', args: [message] };
      const node: Node = {
        kind: 'conditional',
        at,
        condition,
        yes: { kind: 'literal', at, value: boolValue(true) },
        no: failure,
      };
      const holds = evaluate(condition, environment);
      const outcome = holds.kind === 'bool' && holds.value ? holds : evaluate(node, environment);
      return outcome.kind === 'unknown' ? [{ node, stored: toStored(unmark(outcome)) }] : [];
    });
    const at = open[0]?.node.at;
    if (at === undefined) return undefined;
    const address = `${CHECK_TYPE}/${this.prefix}${name}`;
    const node: Node = {
      kind: 'object',
      at,
      entries: [{ key: textNode('conditions', at), value: { kind: 'tuple', at, items: open.map((one) => one.node) } }],
    };
    this.round.declare({
      address,
      source: this.sourceOf(at),
      at,
      node,
      config: { kind: 'map', entries: { conditions: open.map(({ stored }) => stored) } },
    });
    this.round.need([address]);
    return address;
  }

  instances(block: Repeatable, at: Spot): Instances | undefined {
    const name = this.nameOf(block.reference);
    const instances = this.round.once(name, at, undefined, () => {
      if (!block.count && !block.forEach) this.round.reserve(1, block.at);
      return instancesOf(block, name, this.environment(), this.round);
    });
    if (instances === undefined) this.round.complete = false;
    return instances;
  }

  children(call: Call, at: Spot): Map<InstanceKey, ModuleInstance> | undefined {
    const [instances, module] = [this.instances(call, at), this.module.children.get(call)];
    if (instances === undefined || module === undefined) return undefined;
    const child = (key: InstanceKey, bindings: Bindings): ModuleInstance =>
      new ModuleInstance(module, this.configuration, this.round, `${this.prefix}${call.reference}${formatKey(key)}.`, {
        parent: this,
        call,
        bindings,
      });
    return this.round.once(
      this.nameOf(`${call.reference} (instances)`),
      at,
      undefined,
      () => new Map(Array.from(instances, ([key, bindings]) => [key, child(key, bindings)])),
    );
  }

  #resourceValue(resource: Resource, at: Spot): CtyValue {
    const [instances, schema] = [this.instances(resource, at), this.configuration.schemas.get(resource)];
    if (instances === undefined || schema === undefined) return INVALID;
    return this.round.once(this.nameOf(`${resource.reference} (attributes)`), at, INVALID, () =>
      collected(
        resource,
        Array.from(instances.keys(), (key) => [key, attributesOf(this.addressOf(resource, key), schema)]),
      ),
    );
  }

  /** Each output is worked out alone, since two modules may well feed each other. */
  #moduleValue(call: Call, at: Spot): CtyValue | Namespace {
    const children = this.children(call, at);
    if (children === undefined) return INVALID;
    const single = children.get(undefined);
    if (single !== undefined) return single.#outputs();
    return {
      kind: 'namespace',
      member: (key) => {
        const child = children.get(
          (typeof key === 'string' ? key : key.sensitive ? undefined : toPlain(key)) as InstanceKey,
        );
        return child && child.#outputs();
      },
      whole: () =>
        this.round.once(this.nameOf(`${call.reference} (outputs)`), at, INVALID, () =>
          collected(
            call,
            Array.from(children, ([key, child]) => [key, child.#outputs().whole(at)]),
          ),
        ),
    };
  }

  #outputs(): Namespace {
    const { outputs } = this.module;
    return {
      kind: 'namespace',
      member: (key, at) => {
        const output = typeof key === 'string' ? outputs.get(key) : undefined;
        return output && this.output(output, at);
      },
      whole: (at) => objectValue(Array.from(outputs, ([name, output]) => [name, this.output(output, at)] as const)),
    };
  }

  /** Makes the current work need what `depends_on` names: every instance, and everything in a module. */
  dependOn(nodes: Node[]): void {
    for (const node of nodes) {
      const steps = (stepsOf(node) ?? []).filter(
        (step, index) => typeof step === 'string' && (index > 0 || step !== 'resource'),
      ) as string[];
      const call = steps[0] === 'module' ? this.module.calls.get(steps[1] ?? '') : undefined;
      const resource = this.module.resources.get(steps.slice(0, lengthOf(steps[0] ?? '')).join('.'));
      if (call ?? resource) this.#needAll(call ? [call] : [], resource ? [resource] : [], node.at);
      else
        this.round.need(
          referencesIn(toStored(evaluate(node, this.environment()))).map(({ reference }) => reference.address),
        );
    }
  }

  #needAll(calls: Iterable<Call>, resources: Iterable<Resource>, at: Spot): void {
    for (const resource of resources) {
      const keys = this.configuration.schemas.has(resource) ? this.instances(resource, at)?.keys() : undefined;
      this.round.need(Array.from(keys ?? [], (key) => this.addressOf(resource, key)));
    }
    for (const call of calls) {
      for (const child of this.children(call, at)?.values() ?? [])
        child.#needAll(child.module.calls.values(), child.module.resources.values(), at);
    }
  }

  /** The same for the `depends_on`, `count` and `for_each` of the calls that lead here. */
  inheritNeeds(): void {
    if (this.caller === undefined) return;
    const { parent, call } = this.caller;
    parent.instances(call, call.at);
    parent.dependOn(call.dependsOn);
    parent.inheritNeeds();
  }
}

function collected({ count, forEach }: Repeatable, values: [InstanceKey, CtyValue][]): CtyValue {
  if (forEach) return objectValue(values as [string, CtyValue][]);
  return count ? tupleValue(values.map(([, value]) => value)) : (values[0]?.[1] ?? INVALID);
}
