import { nameProblem, splitAddress, type Address } from '../../model/address.js';
import { DYNAMIC } from '../../model/cty/type.js';
import type { CtyValue } from '../../model/cty/value.js';
import type { Declaration, Manifest } from '../../model/declaration.js';
import { formatPlace, type Diagnostic } from '../../model/diagnostic.js';
import { InputError } from '../../model/errors.js';
import { forEachNode, type Expression, type Formula } from '../../model/expression.js';
import { pending, toFormula } from '../../model/hcl/pending.js';
import { printValue } from '../../model/hcl/print.js';
import { HclError, placeOf, type Node, type Spot } from '../../model/hcl/syntax.js';
import { LIMITS } from '../../model/limits.js';
import type { Path } from '../../model/path.js';
import { spotIn } from './arguments.js';
import { Mistakes } from './mistakes.js';

/** Stands where a mistake was reported already, so that it is not reported again wherever the value goes. */
export const INVALID = pending(DYNAMIC, { kind: 'input', expression: { kind: 'invalid' } });

/** Among what a declaration depends on, this stands for instances that even the plan cannot tell. No run may have it. */
export const NOT_YET_KNOWN: Address = 'terraform/data.check/(not yet known)';

export function tooManyInstances(at: Spot): InputError {
  const message = `This makes more than ${LIMITS.resources.toLocaleString('en-US')} instances of resources and modules.`;
  return new InputError({ code: 'too-many-resources', message, ...placeOf(at), hint: 'Split the project in two.' });
}

/** Ends the work that needs an answer from the plan. The next round has that answer. */
class Postponed extends Error {}

interface Draft {
  address: Address;
  source: string;
  at: Spot;
  /** The expression that its config came from. */
  node: Node;
  config: Expression;
  declaration?: Partial<Declaration>;
}

/**
 * One attempt to expand the configuration. A `count` may need a value that only a plan has, such as a data source's.
 * The round notes that question and does all that it can without; the plan answers, and a new round starts afresh.
 */
export class Round {
  readonly mistakes = new Mistakes();
  readonly manifests = new Map<Address, Manifest>();
  readonly questions = new Map<string, { formula: Formula; at: Spot }>();
  /** The record of each resource's postconditions, which whatever depends on the resource waits for too. */
  readonly guards = new Map<Address, Address>();
  /** The addresses of the declared resources, by Terraform's addresses for them. */
  readonly declared = new Map<string, Address>();
  /** Those that are to be declared, but wait for an answer or have a mistake. */
  readonly unfinished = new Set<Address>();
  /** These are mistakes only for a plan that needs the instances. */
  readonly notYetKnown: Diagnostic[] = [];
  /** False when some block's instances are not known. */
  complete = true;
  #instances = 0;
  /** What the value that is being worked out must be applied after, besides what it refers to. */
  #needs = new Set<Address>();
  readonly #known = new Map<string, { result: unknown; needs: Set<Address> } | Postponed>();
  readonly #underWay = new Set<string>();

  constructor(private readonly answers: ReadonlyMap<string, CtyValue>) {}

  /** Does a piece of work that nothing else waits for. */
  task<Result>(work: () => Result): Result | undefined {
    this.#needs = new Set();
    try {
      return this.mistakes.attempt(work);
    } catch (error) {
      if (error instanceof Postponed) return undefined;
      throw error;
    }
  }

  need(addresses: Iterable<Address>): void {
    for (const address of addresses) this.#needs.add(address);
  }

  /** Works out something that has a name, once. After a mistake it is `failed`. */
  once<Result>(name: string, at: Spot, failed: Result, work: () => Result): Result {
    if (this.#underWay.has(name)) {
      const names = [...this.#underWay];
      const cycle = [...names.slice(names.indexOf(name)), name].map((one) => one.replace(/^\d+ /, ''));
      throw new HclError(
        'cycle',
        `These depend on each other: ${cycle.join(' -> ')}.`,
        at,
        'Remove one of the references.',
      );
    }
    const known = this.#known.get(name) ?? this.#workOut(name, failed, work);
    this.#known.set(name, known);
    if (known instanceof Postponed) throw known;
    this.need(known.needs);
    return known.result as Result;
  }

  #workOut(name: string, failed: unknown, work: () => unknown): { result: unknown; needs: Set<Address> } | Postponed {
    const outer = this.#needs;
    this.#needs = new Set();
    this.#underWay.add(name);
    try {
      return { result: this.mistakes.attempt(work) ?? failed, needs: this.#needs };
    } catch (error) {
      if (error instanceof Postponed) return error;
      throw error;
    } finally {
      this.#needs = outer;
      this.#underWay.delete(name);
    }
  }

  /** The value as the plan has it, where parts may still be unknown. Nothing when it rests on a mistake. */
  foresee(name: string, value: CtyValue, at: Spot): CtyValue | undefined {
    const formula = toFormula(printValue(value));
    const kinds = new Set<string>();
    forEachNode(formula, (node) => {
      kinds.add(node.kind);
      if (node.kind === 'output') this.#needs.add(node.address);
    });
    if (kinds.has('invalid')) return undefined;
    const answer = this.answers.get(name);
    if (answer !== undefined) return answer;
    this.questions.set(name, { formula, at });
    throw new Postponed();
  }

  /** Counts instances before they are made. Too many end the whole round. */
  reserve(count: number, at: Spot): void {
    this.#instances += count;
    if (this.#instances > LIMITS.resources) throw tooManyInstances(at);
  }

  /** Declares a record, which is applied after all that the work so far needs. */
  declare({ address, source, at, node, config, declaration }: Draft): void {
    const problem = nameProblem(splitAddress(address).name);
    if (problem)
      throw new HclError(
        'invalid-name',
        `The name of an instance, with its modules and its key, is not valid. ${problem}`,
        at,
        'Use a shorter key.',
      );
    const first = this.manifests.get(address);
    if (first)
      throw new HclError(
        'duplicate-address',
        `"${address}" is declared twice. The first is at ${formatPlace(first.locate([]))}.`,
        at,
        'Rename one of them.',
      );
    const dependsOn = [...this.#needs].filter((other) => other !== address).sort();
    this.unfinished.delete(address);
    this.manifests.set(address, {
      address,
      source,
      declaration: { config, tags: [], dependsOn, lifecycle: {}, ...declaration },
      locate: ([step, ...path]: Path, part) => placeOf(step === 'config' ? spotIn(node, path, part) : at),
    });
  }
}
