import { convert, CtyError } from '../cty/convert.js';
import { hasDynamic, innerTypes, isCollectionType, withoutOptional, type CtyType } from '../cty/type.js';
import { childrenOf, containsUnknown, markIf, unknownValue, type CtyValue, type Origin } from '../cty/value.js';
import type { Expression, Formula, OutputReference, Template } from '../expression.js';
import { printType, type Code } from './print.js';

// When a configuration is loaded, each attribute of a resource is an unknown value whose origin is a reference to it.
// Lists, maps and loops carry such values along as they are, so a resource depends on exactly what it reads. An
// operation that needs to know one gives a new unknown value, whose origin is the code that remains to be run.

export function pending(type: CtyType, origin: Origin): CtyValue {
  return { kind: 'unknown', type, refinements: {}, origin };
}

export const pendingCode = (type: CtyType, parts: Code): CtyValue => pending(type, { kind: 'code', parts });

function everyUnknown(test: (value: CtyValue & { kind: 'unknown' }) => boolean): (value: CtyValue) => boolean {
  const passed = new WeakSet<CtyValue>();
  return function check(value): boolean {
    if (value.kind === 'unknown') return test(value);
    if (!containsUnknown(value) || passed.has(value)) return true;
    if (!childrenOf(value).every(([, child]) => check(child))) return false;
    passed.add(value);
    return true;
  };
}

export const hasOrigins = everyUnknown(({ origin }) => origin !== undefined);
/** Whether all that is unknown in it is plain references, so that working it out cannot fail. */
export const cannotFail = everyUnknown(({ origin }) => origin?.kind === 'input');
/** Whether its type is certain, though its content may not be. */
export const hasItsType = everyUnknown(({ type }) => !hasDynamic(type));

/** Whether converting to it has to find one type for several elements. */
const unifies = (type: CtyType): boolean =>
  isCollectionType(type) ? hasDynamic(type) : innerTypes(type).some(unifies);

/** As `convert`, but unknown where the outcome depends on a type that is not known yet. */
export function convertWhenTyped(value: CtyValue, type: CtyType): CtyValue {
  if (value.kind === 'unknown' || hasItsType(value) || !unifies(type)) return convert(value, type);
  const later = markIf(value.sensitive, unknownValue(withoutOptional(type)));
  // What is stored must be exact. A plan may guess, since the run evaluates it again.
  if (hasOrigins(value)) return later;
  try {
    return convert(value, type);
  } catch (error) {
    if (error instanceof CtyError) return later;
    throw error;
  }
}

/** The attribute of a resource that the value is, if it is just that. */
export function referenceOf(value: CtyValue): OutputReference | undefined {
  const input = value.kind === 'unknown' && value.origin?.kind === 'input' ? value.origin.expression : undefined;
  return typeof input === 'object' && input !== null && 'kind' in input && input.kind === 'output' ? input : undefined;
}

/** The template of a YAML manifest that joins these values, if each is text or a reference to text. */
export function asTemplate(values: CtyValue[]): Template | undefined {
  const parts = values.map((value) => {
    if (value.sensitive === true || value.type.kind !== 'string') return undefined;
    return value.kind === 'string' ? value.value : referenceOf(value);
  });
  return parts.every((part) => part !== undefined) ? { kind: 'template', parts } : undefined;
}

/** The stored form of code. Each origin is written once, however often it is used. */
export function toFormula(code: Code): Formula {
  const names = new Map<Origin | string, string>();
  const inputs: [string, Expression][] = [];
  const waiting: [string, Code][] = [];

  const nameOf = (origin: Origin): string => {
    const key = origin.kind === 'input' ? JSON.stringify(origin.expression) : origin;
    let name = names.get(key);
    if (name !== undefined) return name;
    names.set(key, (name = origin.kind === 'input' ? `input_${inputs.length}` : `step_${waiting.length}`));
    if (origin.kind === 'input') inputs.push([name, origin.expression]);
    else waiting.push([name, partsOf(origin)]);
    return name;
  };
  const write = (parts: Code): string => parts.map((part) => (typeof part === 'string' ? part : nameOf(part))).join('');

  const [only] = code;
  const text = write(code.length === 1 && typeof only === 'object' ? partsOf(only) : code);
  const steps: Record<string, string> = {};
  // The list grows as it is read.
  for (const [name, parts] of waiting) steps[name] = write(parts);
  return { kind: 'formula', text, steps, inputs: Object.fromEntries(inputs) };
}

function partsOf(origin: Origin): Code {
  if (origin.kind === 'converted') return ['convert(', origin.from, `, ${printType(origin.to)})`];
  return origin.kind === 'code' ? [...origin.parts] : [origin];
}
