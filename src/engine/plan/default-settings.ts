import { DEFAULT_SETTINGS, settingsAddress, splitAddress, type Address } from '../../model/address.js';
import { bareDeclaration } from '../../model/declaration.js';
import { diff } from '../../model/diff.js';
import { immutableProblem } from '../assess.js';
import { NO_SETTINGS, parseSettings } from '../call/clients.js';
import { prepare } from '../inputs.js';
import type { Draft } from './draft.js';
import type { Forecast } from './forecast.js';

/** Declaring default settings for the first time changes them for every object that was made without. */
export async function checkFirstSettings(
  draft: Draft,
  address: Address,
  { type, assessment }: Forecast,
): Promise<void> {
  const { engine } = draft;
  const used = draft.graph
    .to(address)
    .some((edge) => (edge.applied || edge.retired) && !draft.get(edge.source).applied?.settingsUnknown);
  if (!used || splitAddress(address).name !== DEFAULT_SETTINGS || draft.get(address).sameObjects) return;
  const [before, after] = await Promise.all(
    [undefined, assessment.inputs.settings].map((settings) =>
      parseSettings(engine, type.provider, settings).catch(() => undefined),
    ),
  );
  for (const { path, immutable, unknown } of before && after ? diff(before.config, after.config, type.config) : []) {
    if (immutable && !unknown) draft.refuseConfig(address, immutableProblem(type, address, path));
  }
}

/** Resources whose provider has settings with no default, where none are declared. */
export async function checkImplicitSettings(draft: Draft): Promise<void> {
  const { catalog } = draft.engine;
  const checked = new Set<Address>();
  for (const address of draft.manifests.keys()) {
    const { provider } = splitAddress(address);
    const settings = settingsAddress(address, DEFAULT_SETTINGS);
    const type = catalog.find(settings);
    if (
      !type ||
      draft.get(address).declaration.using !== DEFAULT_SETTINGS ||
      draft.records.has(settings) ||
      checked.has(settings)
    )
      continue;
    checked.add(settings);
    const empty = bareDeclaration(NO_SETTINGS);
    const fields = (await prepare(type, settings, empty, { catalog, lookup: () => undefined })).problems.map(
      ({ path }) => path.join('.'),
    );
    if (fields.length === 0) continue;
    const hint = `Declare { provider: ${provider}, resource: provider, name: default, config: … }.`;
    draft.refuse(address, ['provider'], {
      code: 'missing-provider-settings',
      message: `The provider "${provider}" needs settings: ${fields.join(', ')}.`,
      hint,
    });
  }
}
