// Builds the tests' own Terraform provider as .cache/lab-provider/terraform-provider-lab. Go skips what is up to date.
import { join } from 'node:path';
import { root, succeeds } from './lib/project.mjs';

const program = join(root, '.cache/lab-provider/terraform-provider-lab');
const options = { cwd: join(root, 'test/terraform/go-provider'), env: { ...process.env, CGO_ENABLED: '0' } };

if (!succeeds('go', ['build', '-buildvcs=false', '-o', program, '.'], options)) {
  console.error('Could not build the Terraform provider of the tests. It needs Go 1.26 or later.');
  process.exitCode = 1;
}
