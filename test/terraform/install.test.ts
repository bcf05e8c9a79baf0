import { existsSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { installPlugin } from '../../src/runtime/plugins.js';
import { loadSettings } from '../../src/runtime/settings.js';
import { readLock } from '../../src/terraform/install/lock.js';
import { PLATFORM } from '../../src/terraform/install/request.js';
import { parseConstraint, sortVersions } from '../../src/terraform/install/versions.js';
import { refusal } from '../engine/lab.js';
import { tempProject } from '../support/cli.js';
import { openTerraform } from '../support/terraform.js';
import { LAB_PROVIDER } from './plugin-lab.js';
import { newKey, sha256, sign, startRegistry, zip } from './registry.js';

const LOCK = 'holdfast-terraform.lock';

/** A project whose default registry is a loopback one, with a home and a cache of its own. */
async function open(extra = '') {
  const [project, registry] = [tempProject(), await startRegistry()];
  Object.assign(project.env, {
    HOME: project.path('home'),
    XDG_CACHE_HOME: project.path('cache'),
    TF_PLUGIN_CACHE_DIR: project.path('plugin-cache'),
    HOLDFAST_TERRAFORM_REGISTRY: registry.host,
    HOLDFAST_TERRAFORM_MIRROR: '',
  });
  const configure = (lines, source = 'acme/lab') =>
    project.write('holdfast.toml', `\n[terraform.lab]\nsource = "${source}"\n${lines}\n`);
  configure(extra);
  /** Gives the content of the program, which in these packages is its version. */
  async function install({ upgrade = false, env = {} } = {}) {
    const settings = await loadSettings({ cwd: project.root, env: { ...process.env, ...project.env, ...env } });
    return readFileSync((await installPlugin(settings.plugins[0], settings, upgrade)).executable, 'utf8');
  }
  const packages = project.path('cache/holdfast/terraform/packages');
  const clearCache = () => rmSync(packages, { recursive: true });
  async function refused(code, text = '') {
    const before = project.exists(LOCK) && project.read(LOCK);
    expect(await refusal(install())).toMatchObject([
      { code, message: expect.stringContaining(text), file: 'holdfast.toml', line: 2 },
    ]);
    expect(existsSync(packages) ? readdirSync(packages) : []).toEqual([]);
    expect(project.exists(LOCK) && project.read(LOCK)).toBe(before);
  }
  return { project, registry, configure, install, refused, clearCache };
}

test.each([
  [undefined, '2.0.0 1.10.0 1.2.9 1.2.0 0.9.0'],
  ['~> 1.2', '1.10.0 1.2.9 1.2.0'],
  ['~>1.2.0', '1.2.9 1.2.0'],
  ['~> 1', '1.10.0 1.2.9 1.2.0'],
  ['1.2', '1.2.0'],
  ['>= 1.2.9, != 1.10.0, <= 3', '2.0.0 1.2.9'],
  ['> 0.9, < 1.2.9', '1.2.0'],
  ['= 2.1.0-beta.1', '2.1.0-beta.1'],
])('the constraint %s allows %s', (constraint, allowed) => {
  const all = sortVersions(['1.2.0', '2.1.0-beta.1', '0.9.0', '../1.0.0', '1.10.0', '2.0.0', '1.2.9']);
  expect(all.filter(parseConstraint(constraint)).join(' ')).toBe(allowed);
});

test('the command installs a real provider from a registry, and a plan runs it', async () => {
  const { project, registry, configure } = await open();
  await registry.publish('1.0.0', zip({ 'terraform-provider-lab_v1.0.0': readFileSync(LAB_PROVIDER) }));
  configure('version = "~> 1.0"', `${registry.host}/acme/lab`);
  expect((await project.ok('terraform install')).stdout).toBe('lab 1.0.0\n');
  project.write(
    'resources/lab.yaml',
    '[{ provider: lab, resource: provider, name: default, config: { folder: world } }, { provider: lab, resource: thing, name: a, config: { name: a } }]',
  );
  expect((await project.json('plan')).changes).toContainEqual(
    expect.objectContaining({ address: 'lab/thing/a', action: 'create' }),
  );
});

test('the newest allowed version is locked, and stays until the constraint or an upgrade moves it', async () => {
  const { project, registry, configure, install, refused, clearCache } = await open('version = "~> 1.0"');
  for (const version of ['1.0.0', '1.1.0', '1.2.0-beta', '2.0.0']) await registry.publish(version);
  await registry.publish('1.8.0', undefined, { protocols: ['4.0'] });
  await registry.publish('1.9.0', undefined, { platforms: [{ os: 'plan9', arch: 'arm' }] });
  const token = { [`TF_TOKEN_${registry.host.replace(/[.:]/g, '_')}`]: 'let-me-in' };
  expect(await install({ env: token })).toBe('1.1.0');
  expect(readLock(project.root).get('lab')).toEqual({
    source: 'acme/lab',
    version: '1.1.0',
    hashes: {
      [PLATFORM]: [expect.stringMatching(/^h1:/), `zh:${sha256(registry.files.get('/1.1.0.zip'))}`],
      plan9_arm: [`zh:${sha256('other')}`],
    },
  });
  // Downloads may come from anywhere, so only the registry's own API is given the token.
  const withToken = registry.requests.filter(({ authorization }) => authorization === 'Bearer let-me-in');
  expect(withToken).toEqual(registry.requests.filter(({ url }) => !url.startsWith('/1.1.0')));

  await registry.publish('1.3.0');
  registry.requests.length = 0;
  expect(await install()).toBe('1.1.0');
  expect(registry.requests).toEqual([]);
  clearCache();
  expect(await Promise.all([install(), install()])).toEqual(['1.1.0', '1.1.0']);
  expect(await install({ upgrade: true })).toBe('1.3.0');
  configure('version = ">= 2"');
  expect(await install()).toBe('2.0.0');

  // The registry signs whatever it likes. Only the lock file knows what this version used to be.
  clearCache();
  await registry.publish('2.0.0', zip({ 'terraform-provider-lab': 'swapped' }));
  await refused('plugin-checksum', LOCK);
  configure('version = "3.0.0"');
  await refused('plugin-not-found', 'no version "3.0.0"');
  configure('', 'acme/absent');
  await refused('plugin-not-found', 'HTTP 404');
  project.write(LOCK, '<<<<<<< ours');
  expect(await refusal(install())).toMatchObject([{ code: 'invalid-lock-file', line: 1 }]);
});

test('a wrong checksum or signature is refused', async () => {
  const { registry, configure, install, refused } = await open();
  const { files } = registry;
  const other = zip({ 'terraform-provider-lab': 'other' });
  let answer = await registry.publish('1.0.0');
  files.set('/1.0.0.zip', other);
  await refused('plugin-checksum', 'does not match its published checksum');
  answer.shasum = sha256(other);
  await refused('plugin-checksum', "not in the publisher's list");
  files.set('/1.0.0.sums', Buffer.from(`${sha256(other)}  ${answer.filename}\n`));
  await refused('plugin-signature', 'digest did not match');
  files.set('/1.0.0.sig', await sign(files.get('/1.0.0.sums'), await newKey()));
  configure('allow_unsigned = true');
  await refused('plugin-signature');

  answer = await registry.publish('1.0.0');
  answer.download_url = `ftp://${registry.host}/1.0.0.zip`;
  await refused('plugin-registry', 'does not use HTTPS');
  Object.assign(answer, { download_url: '/1.0.0.zip', signing_keys: { gpg_public_keys: [] } });
  configure('');
  await refused('plugin-signature', 'no signing key');
  configure('allow_unsigned = true');
  expect(await install()).toBe('1.0.0');
});

test('an archive that reaches outside its folder, or holds no provider, is refused', async () => {
  const { project, registry, refused } = await open();
  const program = { 'terraform-provider-lab': '' };
  for (const [archive, text] of [
    [zip({ ...program, '../../../../../../escaped': 'x' }), 'would land outside'],
    [zip({ ...program, 'a\\..\\..\\escaped': 'x' }), 'would land outside'],
    [zip({ ...program, [project.path('escaped')]: 'x' }), 'would land outside'],
    [zip({ ...program, up: { target: project.root }, 'up/escaped': 'x' }), 'is a link'],
    [zip({ README: '' }), 'holds no terraform-provider-lab'],
    [Buffer.from('no archive'), 'no sound zip archive'],
  ] as const) {
    await registry.publish('1.0.0', archive);
    await refused('plugin-package', text);
  }
  expect(project.exists('escaped')).toBe(false);
});

test("Terraform's plugin cache is used without the network, unless the lock file knows better", async () => {
  const { project, registry, install, clearCache } = await open();
  const cached = `plugin-cache/registry.terraform.io/acme/lab/1.0.0/${PLATFORM}/terraform-provider-lab_v1.0.0`;
  project.write(cached, '1.0.0');
  expect(await install()).toBe('1.0.0');
  expect(registry.requests).toEqual([]);

  clearCache();
  project.write(cached, 'another build');
  await registry.publish('1.0.0');
  expect(await install()).toBe('1.0.0');
});

test('a mirror is the only source, and its checksum is the one that Terraform computes', async () => {
  const { project, registry, configure, install, refused, clearCache } = await open();
  const source = `${registry.host}/acme/lab`;
  const archive = `mirror/${source}/terraform-provider-lab_1.0.0_${PLATFORM}.zip`;
  configure('mirror = "mirror"', source);
  await refused('plugin-not-found', 'no release');
  project.write(archive, zip({ 'terraform-provider-lab_v1.0.0': '1.0.0', 'docs/é.md': 'é', LICENSE: '' }));
  project.write(`mirror/${source}/1.0.0.json`, JSON.stringify({ archives: { [PLATFORM]: { hashes: ['h1:other'] } } }));
  await refused('plugin-checksum', 'published checksum');
  project.write(`mirror/${source}/1.0.0.json`, '{}');
  expect(await install()).toBe('1.0.0');

  const terraform = await openTerraform();
  onTestFinished(terraform.remove);
  await terraform.write(`terraform {\n required_providers {\n lab = { source = "${source}" }\n }\n}`);
  await terraform.run('providers lock', `-fs-mirror=${project.path('mirror')}`);
  const [h1] = /h1:[^"]+/.exec(readFileSync(`${terraform.folder}/.terraform.lock.hcl`, 'utf8'));
  expect(project.read(LOCK)).toContain(h1);

  clearCache();
  project.write(archive, zip({ 'terraform-provider-lab_v1.0.0': 'swapped' }));
  await refused('plugin-checksum', LOCK);
  expect(registry.requests).toEqual([]);
});

test('mistakes in the setting are reported together, at their lines', async () => {
  const toml =
    '[terraform.a]\nsource = "../a/b"\nversion = "^1"\n\n[terraform.b]\n  verison = "1"\npath = "x"\nmirror = "y"\n[terraform.holdfast]\n';
  const found = await refusal(loadSettings({ cwd: tempProject({ files: { 'holdfast.toml': toml } }).root }));
  expect(found.map(({ line, column, path }) => `${line}:${column} ${path}`)).toEqual([
    '2:1 terraform.a.source',
    '3:1 terraform.a.version',
    '6:3 terraform.b.verison',
    '8:1 terraform.b.mirror',
    '9:1 terraform.holdfast',
  ]);
  expect(found[2].hint).toBe('Did you mean "version"?');
});
