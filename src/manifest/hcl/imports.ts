import { isDataSource } from '../../model/address.js';
import { STRING } from '../../model/cty/type.js';
import { numberValue, objectValue } from '../../model/cty/value.js';
import { evaluate, placed } from '../../model/hcl/evaluate.js';
import { textIn } from '../../model/hcl/functions/define.js';
import { required } from '../../model/hcl/operators.js';
import { formatKey } from '../../model/terraform-address.js';
import { invalid } from './blocks.js';
import type { ModuleInstance } from './instance.js';
import type { Module } from './module.js';
import { instancesOf, planned } from './repetition.js';
import { NOT_YET_KNOWN } from './round.js';
import { addressIn } from './refactor.js';

/** Sets `importId` on the manifests that a root module's import blocks name. */
export function markImports(root: ModuleInstance): void {
  const { round } = root;
  for (const [index, block] of root.module.imports.entries()) {
    const instances = round.task(() => importsOf(root, block, index));
    // There is no telling which resources it names, so not even a part of the plan can go ahead.
    if (instances === undefined && round.questions.size === 0)
      for (const { declaration } of round.manifests.values()) declaration.dependsOn.push(NOT_YET_KNOWN);
    for (const [key, bindings] of instances ?? []) {
      round.task(() => {
        const environment = root.environment(bindings);
        const to = addressIn(block.to, (node) => evaluate(node, environment));
        const question = { name: root.nameOf(`import ${index} ${formatKey(key)}`), node: block.id, argument: 'id' };
        const id = planned(evaluate(block.id, environment), question, round);
        const manifest = round.manifests.get(round.declared.get(to) ?? '');
        // It must not be created for want of its id.
        if (id === undefined) manifest?.declaration.dependsOn.push(NOT_YET_KNOWN);
        if (id === undefined || (manifest === undefined && (!round.complete || round.questions.size > 0))) return;
        if (manifest === undefined || isDataSource(manifest.address))
          throw invalid(
            `There is no resource ${to} to import into.`,
            block.to,
            'Declare it, with that key if it has one.',
          );
        if (manifest.importId !== undefined)
          throw invalid(`${to} is imported twice.`, block.to, 'Remove one of the import blocks.');
        manifest.importId = placed(block.id, () => textIn(required(id, STRING)));
      });
    }
  }
}

/** An import block takes a list too, whose keys are the positions. */
function importsOf(
  root: ModuleInstance,
  { forEach, at }: Module['imports'][number],
  index: number,
): ReturnType<typeof instancesOf> {
  const [name, environment] = [root.nameOf(`import ${index}`), root.environment()];
  const given = forEach && evaluate(forEach, environment);
  if (given?.kind !== 'list' && given?.kind !== 'tuple') return instancesOf({ forEach }, name, environment, root.round);
  root.round.reserve(given.items.length, at);
  return new Map(given.items.map((value, key) => [key, { each: objectValue({ key: numberValue(key), value }) }]));
}
