import { childEnvironment, ConfigError, sensitive, z } from 'holdfast';
import { local } from './provider.js';

export const envData = local.dataSource('env', {
  description: "Reads a variable of the worker's environment. To read one where the manifest is loaded, use `$env`.",
  examples: [{ title: 'With a fallback', config: { name: 'DEPLOY_STAGE', default: 'development' } }],
  config: z.object({
    name: z.string().min(1).describe('The name of the variable.'),
    default: z.string().optional().describe('The value when the variable is not set. Without it, that is an error.'),
  }),
  outputs: z.object({
    value: sensitive(z.string()).describe('The value. It is masked, since variables often hold credentials.'),
  }),

  onRead({ config }) {
    const env = childEnvironment(process.env);
    const value = Object.hasOwn(env, config.name) ? env[config.name] : config.default;
    if (value !== undefined) return { value };
    throw new ConfigError(`The environment variable ${config.name} is not set.`, {
      field: 'name',
      hint: `Set it where the worker runs, or give a "default". Holdfast's own credentials cannot be read.`,
    });
  },
});
