import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { crc32 } from 'node:zlib';
import * as pgp from 'openpgp';
import { onTestFinished } from 'vitest';
import { PLATFORM } from '../../src/terraform/install/request.js';

export const sha256 = (bytes) => createHash('sha256').update(bytes).digest('hex');

/** A zip archive of `{ name: content }`, written here since libraries refuse to write a bad one. `{ target }` is a symbolic link. */
export function zip(files) {
  const numbers = (...pairs) =>
    Buffer.concat(pairs.map(([size, value]) => Buffer.from(new Uint32Array([value]).buffer, 0, size)));
  const [entries, directory] = [[], []];
  for (const [text, given] of Object.entries<any>(files)) {
    const [name, content] = [Buffer.from(text), Buffer.from(given.target ?? given)];
    const common = numbers(
      [2, 20],
      [4, 0],
      [4, 0],
      [4, crc32(content)],
      [4, content.length],
      [4, content.length],
      [4, name.length],
    );
    const mode = given.target ? 0o120777 : 0o100644;
    const rest = numbers([4, 0], [2, 0], [4, mode * 2 ** 16], [4, Buffer.concat(entries).length]);
    directory.push(numbers([4, 0x02014b50], [2, 0x0314]), common, rest, name);
    entries.push(numbers([4, 0x04034b50]), common, name, content);
  }
  const [body, index, count] = [Buffer.concat(entries), Buffer.concat(directory), Object.keys(files).length];
  return Buffer.concat([
    body,
    index,
    numbers([4, 0x06054b50], [4, 0], [2, count], [2, count], [4, index.length], [4, body.length], [2, 0]),
  ]);
}

const SIGNED_AT = new Date('2020-01-01');

/** It expired long ago, as the keys of old releases have. */
export async function newKey() {
  const options = {
    userIDs: [{ name: 'Acme' }],
    date: SIGNED_AT,
    keyExpirationTime: 86_400,
    format: 'object',
  } as const;
  return (await pgp.generateKey(options)).privateKey;
}

export async function sign(text, key) {
  const message = await pgp.createMessage({ binary: Buffer.from(text) });
  return Buffer.from(await pgp.sign({ message, signingKeys: key, detached: true, format: 'binary', date: SIGNED_AT }));
}

/** A provider registry on loopback for `acme/lab`, for one test. `files` has what it serves, by path, to be tampered with. */
export async function startRegistry() {
  const key = await newKey();
  const versions = [];
  const files = new Map<string, any>([
    ['/.well-known/terraform.json', { 'providers.v1': '/api' }],
    ['/api/acme/lab/versions', { versions }],
  ]);
  const requests = [];
  const server = createServer(({ url, headers }, response) => {
    requests.push({ url, authorization: headers.authorization });
    const file = files.get(url);
    response.writeHead(file === undefined ? 404 : 200).end(Buffer.isBuffer(file) ? file : JSON.stringify(file));
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => void server.close().closeAllConnections());

  /** Returns the registry's answer about the package, which may be changed. */
  async function publish(version, archive = zip({ [`terraform-provider-lab_v${version}`]: version }), listed = {}) {
    const [os, arch] = PLATFORM.split('_');
    const filename = `terraform-provider-lab_${version}_${PLATFORM}.zip`;
    const sums = `${sha256('other')}  terraform-provider-lab_${version}_plan9_arm.zip\n${sha256(archive)}  ${filename}\n`;
    const answer = {
      filename,
      shasum: sha256(archive),
      download_url: `/${version}.zip`,
      shasums_url: `/${version}.sums`,
      shasums_signature_url: `/${version}.sig`,
      signing_keys: { gpg_public_keys: [{ ascii_armor: key.toPublic().armor() }] },
    };
    versions.push({ version, protocols: ['5.0'], platforms: [{ os, arch }], ...listed });
    files.set(`/api/acme/lab/${version}/download/${os}/${arch}`, answer);
    files
      .set(`/${version}.zip`, archive)
      .set(`/${version}.sums`, Buffer.from(sums))
      .set(`/${version}.sig`, await sign(sums, key));
    return answer;
  }
  return { host: `127.0.0.1:${(server.address() as any).port}`, files, requests, publish };
}
