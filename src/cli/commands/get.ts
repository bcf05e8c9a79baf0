import type { Command } from '@commander-js/extra-typings';
import type { ResourceView } from '../../model/report.js';
import { getResource } from '../../runtime/resources.js';
import { examples, jsonOption, showSecretsOption } from '../options.js';
import { withStore } from '../project.js';
import { renderFailure } from '../render/failure.js';
import { describeDrift, renderState } from '../render/marks.js';
import { labelled } from '../render/table.js';
import { formatTime, indent, paragraphs, section } from '../render/text.js';
import { renderValues } from '../render/values.js';
import { clean, paint, print, printJson } from '../terminal.js';
import { unknownResource } from '../unknown-resource.js';

export default function get(command: Command): void {
  command
    .description("Show a resource's state, and its config and outputs as last applied.")
    .argument('<address>', 'provider/resource/name')
    .addOption(showSecretsOption)
    .addOption(jsonOption)
    .addHelpText('after', examples('get postgres/app_database/shop --show-secrets'))
    .action((address, { json, showSecrets }) =>
      withStore(async (store) => {
        const resource = await getResource(store, address, { showSecrets });
        if (resource === undefined) throw await unknownResource(store, address);
        if (json) printJson(resource);
        else print(render(resource));
      }),
    );
}

function render(resource: ResourceView): string[] {
  const { address, state, config, outputs, tags, owner, dependsOn, error, source, retired, drift } = resource;
  const facts = labelled({
    Source: source.replace(/^file:/, ''),
    Owner: owner,
    Tags: tags.join(', ') || null,
    'Depends on': dependsOn,
    Found: drift && `${describeDrift(drift)}, on ${formatTime(Date.parse(drift.since))}`,
  });
  return paragraphs(
    [`${paint('bold', clean(address))}  ${renderState(state)}`, ...indent(facts)],
    error ? section(`Error [${clean(error.code)}]`, renderFailure(error, 2)) : [],
    section('Config', renderValues(config ?? {})),
    section('Outputs', renderValues(outputs ?? {})),
    ...retired.map((old) => section('An old object, still to be deleted', renderValues(old))),
  );
}
