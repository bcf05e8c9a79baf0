import { resolve } from 'node:path';
import type { Command } from '@commander-js/extra-typings';
import { readPackage } from '../../engine/signed-package.js';
import { InputError } from '../../model/errors.js';
import { readOptional } from '../../runtime/files.js';
import { loadSettings } from '../../runtime/settings.js';
import { KEYS } from '../../runtime/settings/rules.js';
import { examples, jsonOption, repeated } from '../options.js';
import { renderPackage } from '../render/package.js';
import { clean, print, printJson } from '../terminal.js';

export default function providerVerify(command: Command): void {
  command
    .description('Check that a package is whole and that a trusted key signed it. None of its code runs.')
    .argument('<file>', 'The package')
    .option('--key <key-or-file>', 'A public key to trust in place of trusted_keys; may be repeated', repeated)
    .addOption(jsonOption)
    .addHelpText('after', examples('provider verify acme.hfp', 'provider verify acme.hfp --key release.pem.pub'))
    .action(async (file, { key: given, json }) => {
      const trusted = given ? await Promise.all(given.map(readPublicKey)) : (await loadSettings()).trustedKeys;
      const { key, provides } = readPackage(resolve(file), file, trusted);
      if (json) printJson({ file, key, provides });
      else print([`${clean(file)} is whole, and a trusted key signed it.`, ...renderPackage({ key, provides })]);
    });
}

/** Never quotes what it was given, which may be a private key. */
async function readPublicKey(given: string): Promise<string> {
  const text = given.startsWith('ed25519:') || given.includes('\n') ? given : await readOptional(given);
  const [key] = KEYS.trusted_keys.read([text?.trim()]) ?? [];
  if (key !== undefined) return key;
  throw new InputError({
    code: 'invalid-usage',
    message: '--key is neither a public key nor a file that holds one.',
    hint: 'A public key is "ed25519:" and 43 characters. "holdfast provider keygen" prints it, and writes it to a .pub file.',
  });
}
