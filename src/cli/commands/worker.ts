import type { Command } from '@commander-js/extra-typings';
import { taskQueueOf } from '../../runtime/names.js';
import { Session } from '../../runtime/session.js';
import { loadSettings } from '../../runtime/settings.js';
import { Interrupts } from '../interrupts.js';
import { concurrencyOption, examples } from '../options.js';
import { logRuns } from '../progress/worker-log.js';
import { withEngine, type Project } from '../project.js';
import { renderLink } from '../render/run.js';
import { clean, note } from '../terminal.js';

export default function worker(command: Command): void {
  command
    .description("Serve the project's task queue until stopped, for commands and for any Temporal client.")
    .addOption(concurrencyOption)
    .addHelpText('after', examples('worker --concurrency 20'))
    .action(async (flags) => withEngine(await loadSettings({ flags }), { create: true }, serve));
}

async function serve({ settings, engine }: Project): Promise<void> {
  const session = await Session.open({ settings, engine, role: 'worker', notify: note });
  const interrupts = new Interrupts();
  interrupts.listen();
  try {
    await session.serve();
    const { address, ui } = session.target;
    note(clean(`Worker ready on task queue ${taskQueueOf(settings.project)} at ${address ?? ''}.`));
    if (ui !== null) note(renderLink(ui));
    await Promise.race([logRuns(engine.store, interrupts.signal), session.fault]);
  } finally {
    await session.close();
  }
}
