import { once } from 'node:events';
import { Option, type Command } from '@commander-js/extra-typings';
import { startService, type ServiceOptions } from '../../runtime/service.js';
import { loadSettings } from '../../runtime/settings.js';
import { readVariable } from '../../runtime/settings/rules.js';
import { Interrupts } from '../interrupts.js';
import { concurrencyOption, examples, repeated } from '../options.js';
import { logRuns } from '../progress/worker-log.js';
import { withEngine, type Project } from '../project.js';
import { renderLink } from '../render/run.js';
import { clean, note, print } from '../terminal.js';

export default function worker(command: Command): void {
  command
    .description("Serve the project's task queue until stopped, for commands and for any Temporal client.")
    .option('--provider <name>', "Serve this provider's own queue instead", repeated)
    .option('--health <[address:]port>', 'Serve /healthz and /readyz')
    .option('--metrics <[address:]port>', 'Serve /metrics for Prometheus')
    .addOption(
      new Option('--log <format>', 'How to write the log. JSON goes to standard output').choices(['text', 'json']),
    )
    .addOption(concurrencyOption)
    .addHelpText('after', examples('worker --concurrency 20', 'worker --provider aws --health 8081 --metrics 9464'))
    .action(async (flags) => {
      const { provider: providers, health, metrics } = flags;
      const settings = await loadSettings({ flags });
      const json = (flags.log ?? readVariable(settings.env, 'HOLDFAST_LOG')) === 'json';
      const log = json ? (entry: object) => print(JSON.stringify(entry)) : undefined;
      await withEngine(settings, { create: true }, (project) => serve(project, { providers, health, metrics, log }));
    });
}

async function serve({ settings, engine }: Project, options: ServiceOptions): Promise<void> {
  const service = await startService(settings, engine, { ...options, notify: note });
  const { session, taskQueues, urls } = service;
  const interrupts = new Interrupts();
  interrupts.listen();
  try {
    const { address, ui } = session.target;
    if (urls.health !== undefined) note(`Health at ${urls.health}/healthz and /readyz`);
    if (urls.metrics !== undefined) note(`Metrics at ${urls.metrics}`);
    note(clean(`Worker ready on task queue ${taskQueues.join(', ')} at ${address ?? ''}.`));
    if (ui !== null) note(renderLink(ui));
    if (!options.log) void logRuns(engine.store, interrupts.signal);
    await Promise.race([once(interrupts.signal, 'abort'), session.fault]);
  } finally {
    await service.stop();
  }
}
