import { Option, type Command } from '@commander-js/extra-typings';
import { loadSettings } from '../../runtime/settings.js';
import { toDot, toMermaid, toSvg } from '../graph/formats.js';
import { plannedPicture, storedPicture, type Picture } from '../graph/picture.js';
import { toTree } from '../graph/tree.js';
import { examples } from '../options.js';
import { withEngine, withStore } from '../project.js';
import { note, print, printJson, writeRaw } from '../terminal.js';

const WRITERS = { dot: toDot, mermaid: toMermaid, svg: toSvg };

export default function graph(command: Command): void {
  command
    .description('Draw what each resource uses and owns, coloured by state, or with --plan by what apply would do.')
    .argument('[paths...]', 'Manifests to plan. They imply --plan')
    .addOption(
      new Option('--format <format>', 'How to draw')
        .choices(['tree', 'dot', 'mermaid', 'svg'] as const)
        .default('tree' as const),
    )
    .option('--plan', 'Plan the manifests, and draw the result')
    .addOption(new Option('--prune', 'Plan as apply --prune would').implies({ plan: true }))
    .option('--no-refresh', 'Plan without reading the real objects')
    .addOption(new Option('--json', 'Print the nodes and edges as one JSON document').conflicts('format'))
    .addHelpText('after', examples('graph', 'graph --plan --format svg > plan.svg'))
    .action(async (paths, { format, plan, prune, refresh, json }) => {
      const picture =
        plan || !refresh || paths.length > 0
          ? await planned(paths, { prune, refresh })
          : await withStore(async (store) => storedPicture(await store.records.all()));
      if (json) printJson(picture);
      else if (format !== 'tree') writeRaw('stdout', await WRITERS[format](picture));
      else if (picture.nodes.length > 0) print(toTree(picture));
      else note('There are no resources yet. "holdfast graph --plan" draws the manifests.');
    });
}

async function planned(paths: string[], options: { prune?: boolean; refresh: boolean }): Promise<Picture> {
  const [settings, { planApply }, { readManifests }] = await Promise.all([
    loadSettings(),
    import('../../engine/plan/plan.js'),
    import('../selection.js'),
  ]);
  return withEngine(settings, { create: false }, async ({ engine }) => {
    const plan = await planApply(engine, await readManifests(paths, settings), options);
    return plannedPicture(await engine.store.records.all(), plan);
  });
}
