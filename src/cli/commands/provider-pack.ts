import { createHash } from 'node:crypto';
import { resolve } from 'node:path';
import type { Command } from '@commander-js/extra-typings';
import { isPackage, publicKeyOf } from '../../engine/signed-package.js';
import { replaceFile } from '../../kit/files.js';
import { pack } from '../../kit/pack.js';
import { InputError } from '../../model/errors.js';
import { BUILT_IN_MODULES } from '../../runtime/open-engine.js';
import { loadSettings } from '../../runtime/settings.js';
import { loadSigningKey } from '../../runtime/signing.js';
import { examples, jsonOption } from '../options.js';
import { renderPackage } from '../render/package.js';
import { grouped } from '../render/text.js';
import { catchStrays } from '../strays.js';
import { clean, print, printJson } from '../terminal.js';

export default function providerPack(command: Command): void {
  command
    .description('Bundle a provider and its dependencies into one signed file. The same input gives the same bytes.')
    .argument('<module>', "The provider's file")
    .option('--out <file>', 'The package, whose name ends in .hfp (default: <provider>.hfp)')
    .option('--key <file>', 'The private key (default: HOLDFAST_SIGNING_KEY, else the one that keygen made)')
    .addOption(jsonOption)
    .addHelpText('after', examples('provider pack src/index.ts', 'provider pack src/index.ts --key release.pem'))
    .action(async (module, { out, key: keyFile, json }) => {
      if (out !== undefined && !isPackage(out)) {
        const hint = 'That ending is what makes Holdfast ask for a signature.';
        throw new InputError({ code: 'invalid-usage', message: '--out must name a file that ends in .hfp.', hint });
      }
      catchStrays();
      const privateKey = await loadSigningKey((await loadSettings()).env, keyFile);
      const { bytes, provider, provides } = await pack(resolve(module), privateKey, BUILT_IN_MODULES);
      const file = out ?? `${provider}.hfp`;
      await replaceFile(resolve(file), bytes);
      const facts = { file, key: publicKeyOf(privateKey), provides };
      const sha256 = createHash('sha256').update(bytes).digest('hex');
      if (json) printJson({ ...facts, bytes: bytes.length, sha256 });
      else print([`Packed ${clean(file)}, ${grouped(bytes.length)} bytes.`, ...renderPackage({ ...facts, sha256 })]);
    });
}
