import { Option, type Command } from '@commander-js/extra-typings';
import { STATES } from '../../model/record.js';
import type { ResourceView } from '../../model/report.js';
import { listResources } from '../../runtime/resources.js';
import { examples, jsonOption, repeated, showSecretsOption } from '../options.js';
import { withStore } from '../project.js';
import { describeDrift, renderState } from '../render/marks.js';
import { tableWithNotes } from '../render/table.js';
import { indent } from '../render/text.js';
import { renderValues } from '../render/values.js';
import { clean, cleanLines, note, paint, print, printJson } from '../terminal.js';

export default function list(command: Command): void {
  command
    .description('List the resources in the store.')
    .option('--provider <name>', 'Only those of this provider')
    .option('--resource <type>', 'Only those of this type')
    .option('--tag <tag>', 'Only those with this tag; if repeated, with all', repeated)
    .addOption(new Option('--state <state>', 'Only those in this state').choices(STATES))
    .option('--outputs', 'Show their outputs too')
    .addOption(showSecretsOption)
    .addOption(jsonOption)
    .addHelpText('after', examples('list --state failed', 'list --provider postgres --outputs'))
    .action(async ({ json, outputs, tag: tags, ...filter }) => {
      const resources = await withStore((store) => listResources(store, { ...filter, tags }));
      const filtered = [filter.provider, filter.resource, filter.state, tags].some(Boolean);
      if (json) printJson(resources);
      else if (resources.length > 0) print(outputs ? resources.flatMap(withOutputs) : asTable(resources));
      else note(filtered ? 'No resource matches.' : 'There are no resources yet. "holdfast apply" makes them.');
    });
}

function asTable(resources: ResourceView[]): string[] {
  const rows = resources.map((one) => [clean(one.address), renderState(one.state), remarkOn(one)]);
  return tableWithNotes(rows, ['ADDRESS', 'STATE', rows.some(([, , remark]) => remark) ? 'NOTES' : '']);
}

function remarkOn({ error, owner, tags, drift }: ResourceView): string {
  if (error) return cleanLines(error.message)[0] ?? '';
  return clean(
    [...(drift === null ? [] : [describeDrift(drift)]), ...(owner === null ? [] : [`owned by ${owner}`]), ...tags].join(
      ', ',
    ),
  );
}

function withOutputs({ address, state, outputs, drift }: ResourceView): string[] {
  const drifted = drift === null ? '' : `  ${paint('yellow', clean(describeDrift(drift)))}`;
  return [
    `${paint('bold', clean(address))}  ${renderState(state)}${drifted}`,
    ...indent(renderValues(outputs ?? {}), 4),
  ];
}
