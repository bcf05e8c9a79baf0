import type { Command } from '@commander-js/extra-typings';
import { examine, type Finding } from '../../runtime/doctor.js';
import { EXIT } from '../exit.js';
import { examples, jsonOption } from '../options.js';
import { renderHint } from '../render/errors.js';
import { indent, plural } from '../render/text.js';
import { catchStrays } from '../strays.js';
import { clean, cleanLines, paint, print, printJson } from '../terminal.js';

const COLOURS = { ok: 'green', warning: 'yellow', failed: 'red', skipped: 'gray' } as const;
const MARGIN = 'warning '.length;

export default function doctor(command: Command): void {
  command
    .description('Check Node, the settings, Temporal, the store, the key and each provider. It changes nothing.')
    .addOption(jsonOption)
    .addHelpText('after', examples('doctor'))
    .action(async ({ json }) => {
      catchStrays();
      const checks: Finding[] = [];
      for await (const finding of examine()) {
        checks.push(finding);
        if (!json) print(render(finding));
      }
      const failed = checks.filter(({ status }) => status === 'failed').length;
      if (failed > 0) process.exitCode = EXIT.failed;
      if (json) printJson({ ok: failed === 0, checks });
      else print(['', failed === 0 ? 'Nothing needs mending.' : `${plural(failed, 'problem')} to mend.`]);
    });
}

function render({ check, status, message, hint }: Finding): string[] {
  const [first = '', ...more] = cleanLines(message);
  return [
    `${paint(COLOURS[status], status.padEnd(MARGIN))}${paint('bold', clean(check))}: ${first}`,
    ...indent([...more, ...renderHint(hint, MARGIN)], MARGIN),
  ];
}
