// Installs a third party's Terraform provider as .cache/pyvider/bin/terraform-provider-pyvider.
import { writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { installPython, pythonOf } from './lib/python.mjs';

const LAUNCHER = `#!/bin/sh
exec "$(dirname "$0")/pyvider" provide --force "$@"
`;

if (installPython('pyvider', ['pyvider==0.8.1', 'pyvider-components==0.8.1'])) {
  writeFileSync(join(dirname(pythonOf('pyvider')), 'terraform-provider-pyvider'), LAUNCHER, { mode: 0o755 });
}
