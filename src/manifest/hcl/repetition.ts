import { NUMBER, describeType } from '../../model/cty/type.js';
import { containsUnknown, numberValue, objectValue, stringValue, type CtyValue } from '../../model/cty/value.js';
import { evaluate, placed } from '../../model/hcl/evaluate.js';
import { required } from '../../model/hcl/operators.js';
import type { Environment } from '../../model/hcl/scope.js';
import { HclError, placeOf, type Node } from '../../model/hcl/syntax.js';
import type { InstanceKey } from '../../model/terraform-address.js';
import { NOT_YET_KNOWN, type Round } from './round.js';

/** The instances of a block, each with the `count` or `each` that its expressions see. */
export type Instances = Map<InstanceKey, Record<string, CtyValue>>;

/** `name` tells the block from all others. Returns nothing when the instances cannot be told, and that has been seen to. */
export function instancesOf(
  block: { count?: Node; forEach?: Node },
  name: string,
  environment: Environment,
  round: Round,
): Instances | undefined {
  const node = block.count ?? block.forEach;
  if (node === undefined) return new Map([[undefined, {}]]);
  const argument = block.count ? 'count' : 'for_each';
  const given = evaluate(node, environment);
  const value = planned(given, { name, node, argument }, round);
  if (value === undefined) return undefined;
  const refuse = (problem: string, hint: string): never => {
    throw new HclError('invalid-value', `${argument} ${problem}.`, node.at, hint);
  };

  if (block.count) {
    const count = placed(node, () => required(value, NUMBER), 'count is not valid');
    if (count.kind !== 'number' || !count.value.isInteger() || count.value.lessThan(0))
      return refuse('must be a whole number, 0 or more', 'Correct it.');
    round.reserve(count.value.toNumber(), node.at);
    return new Map(
      Array.from({ length: count.value.toNumber() }, (_, index) => [
        index,
        { count: objectValue({ index: numberValue(index) }) },
      ]),
    );
  }

  if (value.sensitive === true)
    refuse(
      'is sensitive, and its keys would be shown in addresses',
      'Wrap it in nonsensitive(), if the keys are no secret.',
    );
  if (value.kind !== 'set' && !('entries' in value))
    return refuse(
      `takes a map or a set of strings, not ${value.kind === 'null' ? 'null' : `a ${describeType(value.type)}`}`,
      'For a list, use toset().',
    );
  const keys =
    'entries' in value
      ? [...value.entries.keys()]
      : value.items.map((item) =>
          item.kind === 'string'
            ? item.value
            : refuse('takes a set of strings only, without null', 'Convert its elements with tostring().'),
        );
  round.reserve(keys.length, node.at);
  const literal = (one: CtyValue): Node => ({ kind: 'literal', at: node.at, value: one });
  // The element comes from what was written and not from the plan's answer, so that it follows later changes.
  const elementAt = (key: CtyValue): CtyValue =>
    value.kind === 'set'
      ? key
      : evaluate({ kind: 'index', at: node.at, of: literal(given), key: literal(key) }, environment);
  return new Map(
    keys.map((key) => [key, { each: objectValue({ key: stringValue(key), value: elementAt(stringValue(key)) }) }]),
  );
}

/** A value that has to be known while planning, though the elements of a map need not be. */
export function planned(
  given: CtyValue,
  { name, node, argument }: { name: string; node: Node; argument: string },
  round: Round,
): CtyValue | undefined {
  const isOpen = (value: CtyValue): boolean =>
    value.kind === 'unknown' || (value.kind === 'set' && containsUnknown(value));
  const value = isOpen(given) ? round.foresee(name, given, node.at) : given;
  if (value !== undefined && !isOpen(value)) return value;
  round.complete = false;
  const hint = 'Base it on something that is known in advance, or first apply what it depends on with --target.';
  const message = `${argument} depends on a value that is not known until it has been applied.`;
  if (value !== undefined) round.notYetKnown.push({ code: 'not-yet-known', message, hint, ...placeOf(node.at) });
  round.need([NOT_YET_KNOWN]);
  return undefined;
}
