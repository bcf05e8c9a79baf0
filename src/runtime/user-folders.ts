import { isAbsolute, join } from 'node:path';
import envPaths from 'env-paths';

export type Environment = Record<string, string | undefined>;

const VARIABLES = { config: 'XDG_CONFIG_HOME', cache: 'XDG_CACHE_HOME' } as const;

/** The system's usual place, unless the XDG variable is set. That holds on macOS too, so that it can be moved anywhere. */
export function userFolder(kind: keyof typeof VARIABLES, env: Environment): string {
  const base = env[VARIABLES[kind]];
  return base !== undefined && isAbsolute(base) ? join(base, 'holdfast') : envPaths('holdfast', { suffix: '' })[kind];
}
