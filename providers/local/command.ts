import { resolve } from 'node:path';
import { requiresReplace, sensitive, z, type DeleteContext } from 'holdfast';
import { pathField, systemText } from './fields.js';
import { local } from './provider.js';
import { run } from './run.js';

const argv = z
  .array(systemText)
  .min(1)
  .refine(([program]) => program !== '', 'Start with the name of a program.');

const commandConfig = z.object({
  create: argv.describe('The program to run on create, then its arguments.'),
  update: argv
    .optional()
    .describe('Runs when `create`, `environment` or `directory` changes. Without it, that replaces the resource.'),
  delete: argv.optional().describe('Runs on delete. It should succeed when there is nothing left to delete.'),
  environment: z
    .record(z.string().regex(/^[^=\0]+$/, 'A name cannot be empty or hold "=".'), systemText)
    .default({})
    .describe("Variables to add to the worker's own. Pass secrets here: other users can see arguments."),
  directory: pathField.default('.').describe('The folder in which the commands run.'),
  trigger: requiresReplace(z.string().optional()).describe(
    'Any text. Change it to run `delete`, then `create`, again.',
  ),
  sensitive: z.boolean().default(false).describe('Whether the output is secret, and goes to `sensitive_stdout`.'),
});

const commandOutputs = z.object({
  stdout: z.string().optional().describe('What the last create or update printed, without the final newline.'),
  sensitive_stdout: sensitive(z.string()).optional().describe('In place of `stdout`, when `sensitive` is set.'),
});

type Config = z.output<typeof commandConfig>;
type Outputs = z.output<typeof commandOutputs>;

const touchesInputs = (changed: (keyof Config)[]): boolean =>
  changed.some((field) => field === 'create' || field === 'environment' || field === 'directory');

export const command = local.resource('command', {
  description:
    'Runs programs to create, update and delete something. No shell is involved, so values stay values. ' +
    'A command that was cut off runs again with the same `HOLDFAST_IDEMPOTENCY_KEY` in its environment, and must ' +
    'be safe to repeat. `update` and `delete` get the last output on standard input. Exit code 75 asks for another ' +
    "attempt; any other failure is final. On timeout, the command's whole process group is stopped. " +
    'A command outlives a worker that is killed.',
  examples: [
    {
      title: 'A value reaches a script through the environment',
      config: {
        create: ['sh', '-c', 'printf %s "$GREETING" | tee greeting.txt'],
        update: ['sh', '-c', 'printf %s "$GREETING" | tee greeting.txt'],
        delete: ['rm', '-f', 'greeting.txt'],
        environment: { GREETING: 'Hello' },
      },
      update: { environment: { GREETING: 'Goodbye' } },
    },
  ],
  config: commandConfig,
  outputs: commandOutputs,

  onPlan({ action, config, changed, unknown }) {
    const updatable = config.update !== undefined || unknown.includes('update');
    const stale = action === 'update' && !updatable && touchesInputs(changed);
    return stale ? { replace: 'there is no update command' } : undefined;
  },

  async onCreate(context) {
    const { config, checkpoint, checkpointed } = context;
    const stdout = printed(checkpointed) ?? (await execute('create', config.create, context, ''));
    await checkpoint(toOutputs(config, stdout));
    return toOutputs(config, stdout);
  },

  async onUpdate(context) {
    const { config, outputs, changed } = context;
    const last = printed(outputs) ?? '';
    if (config.update === undefined || !touchesInputs(changed)) return toOutputs(config, last);
    return toOutputs(config, await execute('update', config.update, context, last));
  },

  async onDelete(context) {
    const { config, outputs } = context;
    if (config.delete !== undefined) await execute('delete', config.delete, context, printed(outputs) ?? '');
  },
});

function execute(
  field: string,
  argv: string[],
  { config, project, idempotencyKey, signal, log }: Omit<DeleteContext<Config, Outputs, undefined>, 'outputs'>,
  input: string,
): Promise<string> {
  const env = { ...config.environment, HOLDFAST_IDEMPOTENCY_KEY: idempotencyKey };
  return run({ field, argv, cwd: resolve(project.root, config.directory), env, input, signal, log });
}

function printed(outputs: Outputs | undefined): string | undefined {
  return outputs?.stdout ?? outputs?.sensitive_stdout;
}

function toOutputs(config: Config, stdout: string): Outputs {
  return config.sensitive ? { sensitive_stdout: stdout } : { stdout };
}
