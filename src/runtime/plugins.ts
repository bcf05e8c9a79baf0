import { join } from 'node:path';
import type { ProviderModule } from '../engine/catalog.js';
import { HoldfastError, InputError, messageOf } from '../model/errors.js';
import { install, type Installed } from '../terraform/install/install.js';
import type { PluginRequest } from '../terraform/install/request.js';
import type { Settings } from './settings.js';
import { userFolder } from './user-folders.js';

const START_TIMEOUT_MS = 30_000;

type Project = Pick<Settings, 'root' | 'env'>;

export async function installPlugin(
  request: PluginRequest,
  { root, env }: Project,
  upgrade = false,
): Promise<Installed> {
  const cache = join(userFolder('cache', env), 'terraform', 'packages');
  const notify = (line: string): void => void process.stderr.write(`${line}\n`);
  return install(request, { root, env, cache, notify, upgrade }).catch((error: unknown) => {
    throw atSetting(request, error, `The Terraform provider "${request.name}" cannot be installed. `);
  });
}

/** A Terraform provider as a provider's module. It is installed first, if need be. */
export async function openPlugin(request: PluginRequest, project: Project): Promise<ProviderModule> {
  const { name, startTimeoutMs = START_TIMEOUT_MS } = request;
  const { root: cwd, env } = project;
  const [{ executable }, { loadPlugin }] = await Promise.all([
    installPlugin(request, project),
    import('../terraform/plugin/provider.js'),
  ]);
  try {
    return {
      default: await loadPlugin(
        { name, executable, cwd, env, startTimeoutMs },
        join(userFolder('cache', env), 'terraform', 'schemas'),
      ),
    };
  } catch (error) {
    const saysWhich = messageOf(error).startsWith('The Terraform provider');
    throw atSetting(request, error, saysWhich ? '' : `The Terraform provider "${name}" gave no schema. `);
  }
}

function atSetting({ name, place }: PluginRequest, error: unknown, lead: string): InputError {
  if (error instanceof InputError) return error;
  const { code = 'plugin-install', hint = 'Mend that, and run the command again.' } =
    error instanceof HoldfastError ? error : {};
  return new InputError({ code, message: lead + messageOf(error), hint, ...place, path: `terraform.${name}` });
}
