import type { Address } from '../../model/address.js';
import { formatPath, type Path } from '../../model/path.js';
import {
  isSettled,
  isUncertain,
  refreshed,
  resumed,
  stateOf,
  unsettled,
  type ResourceRecord,
} from '../../model/record.js';
import type { Change } from '../../model/report.js';
import { isSecretAt } from '../../model/secrets.js';
import { equal, forEachLeaf, hasUnknown } from '../../model/value.js';
import type { Assessment } from '../assess.js';
import { withNewSecrets } from '../inputs.js';
import { settled } from '../run/settle.js';
import { checkFirstSettings } from './default-settings.js';
import { describeFields } from './describe.js';
import type { Draft } from './draft.js';
import type { Forecast } from './forecast.js';

/** Turns forecasts into the records to store, the run's work, and the changes to show. */
export async function planChanges(draft: Draft, forecasts: Map<Address, Forecast>): Promise<void> {
  const replaced = [...forecasts]
    .filter(([, { assessment }]) => assessment.action === 'replace')
    .map(([address]) => address);
  const swept = draft.graph.withOwned(
    replaced.flatMap((address) => (forecasts.get(address)?.assessment.certain ? draft.graph.ownedBy(address) : [])),
  );

  const said = new Set<string>();
  for (const [address, forecast] of forecasts) {
    const { assessment, type } = forecast;
    for (const problem of assessment.problems) {
      // Every resource that uses some settings meets the same fault in them.
      if (!said.has(problem.message)) draft.refuseConfig(address, problem);
      if (problem.code === 'invalid-provider-settings') said.add(problem.message);
    }
    for (const target of [address, ...draft.graph.needs(address)]) draft.reliesOn(target);
    if (assessment.problems.length > 0) continue;
    for (const message of [...assessment.warnings, ...unexpandedSecrets(assessment)])
      draft.report.warnings.push({ address, message });
    for (const guard of assessment.action === 'replace' ? draft.withOwners(address) : [])
      checkProtection(draft, guard, address, assessment.certain);
    if (type.role === 'settings' && assessment.action === 'create') await checkFirstSettings(draft, address, forecast);

    const changes = draft.report.changes.length;
    const known = draft.get(address);
    const record = draft.manifests.has(address)
      ? { ...known, declaration: { ...known.declaration, env: assessment.env } }
      : known;
    if (type.role === 'data') planRead(draft, record, forecast);
    else planResource(draft, record, forecast, swept.has(address));

    const shown = draft.report.changes.length > changes || draft.work.has(address);
    if (!shown && (draft.manifests.has(address) || draft.manifests.size === 0)) draft.report.unchanged++;
    const before = draft.stored.get(address);
    const edited =
      before &&
      !equal([before.declaration, before.source, before.doomed], [record.declaration, record.source, record.doomed]);
    if (!shown && edited && draft.manifests.has(address)) draft.report.recorded.push(address);
  }

  const listed = new Set(draft.report.changes.map(({ address }) => address));
  for (const owner of replaced) {
    const certain = forecasts.get(owner)?.assessment.certain ?? false;
    for (const address of draft.graph.withOwned(draft.graph.ownedBy(owner))) {
      if (!certain && listed.has(address)) continue;
      listed.add(address);
      draft.report.changes.push({
        address,
        action: 'replace',
        order: 'delete-first',
        certain,
        fields: [],
        owner: draft.get(address).owner,
        reasons: [`it ends with its owner ${owner}, which may apply it again`],
      });
    }
  }
}

/** A plan masks secrets, so nobody would see that a password is about to become the very text `${DB_PASSWORD}`. */
function unexpandedSecrets({ differences, inputs }: Assessment): string[] {
  const warnings: string[] = [];
  const check = (leaf: unknown, path: Path): void => {
    if (typeof leaf !== 'string' || !/^\$\{(env[.:])?\w+\}$/.test(leaf) || !isSecretAt(inputs.secretConfig, path))
      return;
    warnings.push(`${formatPath(path)} looks like a variable, but is used as text. To read one, write { $env: NAME }.`);
  };
  for (const { after, path } of differences) forEachLeaf(after, check, path);
  return warnings;
}

function planRead(draft: Draft, record: ResourceRecord, { read, moving }: Forecast): void {
  if (!moving) {
    draft.put(read ? settled({ ...record, applied: read, mustReplace: undefined }) : record);
    return;
  }
  draft.put(unsettled({ ...record, mustReplace: 'it is read during the run' }));
  draft.work.set(record.address, null);
  draft.report.reads.push(record.address);
}

function planResource(
  draft: Draft,
  record: ResourceRecord,
  { assessment, type, follows, moving }: Forecast,
  swept: boolean,
): void {
  const { address, applied, drift, owner } = record;
  const { action, certain, differences, reasons, inputs } = assessment;
  const before = draft.storedAs(address)?.declaration;
  const { config, dependsOn, using, env } = record.declaration;
  const edited = !equal(
    [before?.config, before?.dependsOn, before?.using, before?.env],
    [config, dependsOn, using, env],
  );
  const hasCause =
    action === 'create' ||
    drift !== undefined ||
    (action !== 'keep' && (certain || [...differences, ...reasons].some((cause) => !cause.unknown)));

  // What only may change is left ready. If an output that it reads does change, the commit of that output wakes it.
  if (hasCause || !isSettled(record) || (edited && follows)) {
    const current = isSettled(record) || edited || record.error || !equal(record, draft.stored.get(address));
    draft.put(current ? { ...unsettled(record), teardown: undefined } : record);
    draft.work.set(
      address,
      hasCause && !swept ? (action === 'keep' || (action === 'replace' && !certain) ? 'update' : action) : null,
    );
  } else {
    const same = action === 'keep' && applied && !follows && !hasUnknown(inputs.config);
    draft.put({
      ...record,
      sameObjects: follows ? record.sameObjects : undefined,
      applied: same ? withNewSecrets(type, refreshed(applied, inputs), inputs) : applied,
    });
  }

  const owned = draft.graph.ownedBy(address);
  const change: Change = {
    address,
    action: action === 'keep' ? 'update' : action,
    certain,
    fields: [],
    reasons: reasons.map(({ text }) => text),
    owner,
  };
  if (action === 'replace') change.order = assessment.order;
  if (action === 'replace' && record.declaration.lifecycle.retain) change.retained = true;
  if (action !== 'keep' && owned.length > 0) change.subresources = [...draft.graph.withOwned(owned)];
  if (record.operation?.verb === 'create' && isUncertain(record))
    change.reasons.unshift('its create may have happened, and is finished first');
  else if (record.operation?.verb === 'create' && record.operation.checkpoint)
    change.reasons.unshift('it is half created; that object is finished and updated if it can be, else deleted');
  if (action === 'keep' && !drift && !isSettled(record))
    Object.assign(change, { certain: false, reasons: [...change.reasons, `it is ${stateOf(record)}`] });
  if (!swept && moving && (action !== 'keep' || drift || !isSettled(record)))
    draft.report.changes.push({ ...change, fields: describeFields(type, record, assessment) });

  if (record.retired.length > 0) {
    if (draft.get(address).error) draft.put(resumed(draft.get(address)));
    if (!draft.work.get(address)) draft.work.set(address, null);
    draft.report.changes.push({
      address,
      action: 'delete',
      certain: true,
      fields: [],
      leftover: true,
      owner,
      reasons: ['an object that it replaced, or half created, is still there'],
    });
  }
}

/** Protection is lifted by an apply of its own, never by the one that needs it lifted. */
function checkProtection(draft: Draft, address: Address, replaced: Address, certain: boolean): void {
  const [was, is] = [draft.storedAs(address), draft.get(address)].map((one) => one?.declaration.lifecycle.protect);
  if (!was && !is) return;
  if (!certain && is) {
    draft.report.warnings.push({
      address: replaced,
      message: 'It is protected, so if it turns out to need replacing, it will fail instead.',
    });
    return;
  }
  const message = `${address} is protected, and this change ${certain ? 'would' : 'may'} replace ${replaced === address ? 'it' : `its subresource ${replaced}`}.`;
  draft.refuse(address, ['lifecycle', 'protect'], {
    code: 'protected',
    message,
    hint: 'Undo the change, or first lift lifecycle.protect in an apply of its own.',
  });
}
