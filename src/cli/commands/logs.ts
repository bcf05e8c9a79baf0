import { setTimeout as sleep } from 'node:timers/promises';
import { Option, type Command } from '@commander-js/extra-typings';
import { parseAddress } from '../../model/address.js';
import { findRun } from '../find-run.js';
import { examples, jsonOption, positiveInteger } from '../options.js';
import { withStore } from '../project.js';
import { eventView, renderEvent } from '../render/events.js';
import { isRead, print, printJson } from '../terminal.js';
import { unknownResource } from '../unknown-resource.js';

const FOLLOW_MS = 300;

export default function logs(command: Command): void {
  command
    .description("Show a resource's attempts, errors and log lines, oldest first. They outlive the resource.")
    .argument('<address>', 'provider/resource/name')
    .option('-n, --tail <n>', 'Only the last n events', positiveInteger)
    .option('--run <run>', 'Only those of this run')
    .addOption(new Option('-f, --follow', 'Go on printing events as they come').conflicts('json'))
    .addOption(jsonOption)
    .addHelpText('after', examples('logs postgres/role/app --tail 20 --follow'))
    .action((text, { tail, run: runId, follow, json }) =>
      withStore(async (store) => {
        const address = parseAddress(text) ?? text;
        const everLogged = (await store.events.read({ address, limit: 1 })).length > 0;
        if (!everLogged && (await store.records.get(address)) === undefined) throw await unknownResource(store, text);

        const run = runId === undefined ? undefined : (await findRun(store, runId)).id;
        let events = (await store.events.read({ address, run })).slice(-(tail ?? 0));
        if (json) {
          printJson(events.map(eventView));
          return;
        }
        print(events.flatMap(renderEvent));
        for (let afterId: number | undefined; follow && isRead();) {
          await sleep(FOLLOW_MS);
          afterId = events.at(-1)?.id ?? afterId;
          events = await store.events.read({ address, run, afterId });
          print(events.flatMap(renderEvent));
        }
      }),
    );
}
