import { resolve } from 'node:path';
import type { Command } from '@commander-js/extra-typings';
import { generateSigningKey } from '../../kit/signing-key.js';
import { loadSettings } from '../../runtime/settings.js';
import { defaultSigningKeyFile } from '../../runtime/signing.js';
import { examples, jsonOption } from '../options.js';
import { clean, note, print, printJson } from '../terminal.js';

export default function providerKeygen(command: Command): void {
  command
    .description('Make an Ed25519 key for signing packages, and print its public key. It overwrites nothing.')
    .option('--out <file>', 'Where the private key goes (default: your config folder)')
    .addOption(jsonOption)
    .addHelpText('after', examples('provider keygen', 'provider keygen --out release.pem'))
    .action(async ({ out, json }) => {
      const file = resolve(out ?? defaultSigningKeyFile((await loadSettings()).env));
      const publicKey = await generateSigningKey(file);
      if (json) {
        printJson({ publicKey, privateKeyFile: file, publicKeyFile: `${file}.pub` });
        return;
      }
      note([
        `The private key is in ${clean(file)}. Keep it secret, and back it up.`,
        'Your users add the public key to trusted_keys in holdfast.toml:',
      ]);
      print(publicKey);
    });
}
