import { X509Certificate } from 'node:crypto';
import { expect, test } from 'vitest';
import { createCertificate } from '../../src/terraform/protocol/certificate.js';
import { formatHandshake, parseHandshake } from '../../src/terraform/protocol/handshake.js';
import { providerService } from '../../src/terraform/protocol/services.js';

test('a handshake carries the certificate without padding', async () => {
  const { certificate } = await createCertificate();
  const line = formatHandshake({ version: 6, network: 'unix', address: '/tmp/a b', certificate });
  expect(line).toMatch(/^1\|6\|unix\|\/tmp\/a b\|grpc\|[\w+/]+$/);
  const read = parseHandshake(`${line}\r\n`);
  expect(read).toMatchObject({ version: 6, network: 'unix', address: '/tmp/a b' });
  expect(new X509Certificate(read.certificate!).raw).toEqual(new X509Certificate(certificate).raw);
});

test.each([
  ['Usage: tool [options]', 'plugin-handshake'],
  ['1|6|pipe|name|grpc|', 'plugin-handshake'],
  [`1|6|unix|/tmp/a|grpc|${'A'.repeat(80)}`, 'plugin-handshake'],
  ['2|6|unix|/tmp/a|grpc|', 'plugin-version'],
  ['1|4|unix|/tmp/a|grpc|', 'plugin-version'],
  ['1|5|unix|/tmp/a', 'plugin-version'],
])('the line %s is refused', (line, code) => {
  expect(() => parseHandshake(line)).toThrow(expect.objectContaining({ code }));
});

test('an index of zero differs from no index', () => {
  const { responseSerialize, responseDeserialize } = providerService(6).PlanResourceChange;
  const steps = [{ attribute: 'ports' }, { index: 0 }, { key: '' }];
  const read = responseDeserialize(responseSerialize({ requiresReplace: [{ steps }] }));
  expect(read).toMatchObject({ plannedState: null, diagnostics: [], legacyTypeSystem: false });
  expect(read.requiresReplace).toEqual([{ steps }]);
});

test('field 10 of an attribute means write-only in version 5', () => {
  const { path, responseDeserialize } = providerService(5).GetProviderSchema;
  expect(path).toBe('/tfplugin5.Provider/GetSchema');
  const { provider } = responseDeserialize(Buffer.from('0a09120712050a01615001', 'hex'));
  expect(provider?.block?.attributes).toMatchObject([{ name: 'a', writeOnly: true, nestedType: null }]);
});
