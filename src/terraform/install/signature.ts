import { HoldfastError, messageOf } from '../../model/errors.js';
import type { Release } from './registry.js';
import { PLATFORM } from './request.js';

/** Checks that the publisher vouches for a release, and gives the `zh:` checksum of its archive for each platform. */
export async function verifiedHashes(release: Release, allowUnsigned: boolean): Promise<Record<string, string>> {
  const { checksums, signature, keys, filename, shasum } = release;
  if (signature !== undefined) await verify(checksums, signature, keys);
  else if (!allowUnsigned) {
    throw new HoldfastError('plugin-signature', 'The registry has no signature or no signing key for it.', {
      hint: 'If you trust it all the same, set allow_unsigned = true. Its checksums are still checked and locked.',
    });
  }

  const listed = [...checksums.toString().matchAll(/^([\da-f]{64})\s+\*?(\S+)\s*$/gim)].map(
    ([, hash = '', name = '']) => ({ hash: hash.toLowerCase(), name }),
  );
  if (!listed.some(({ hash, name }) => name === filename && hash === shasum))
    throw wrongChecksum("The checksum that the registry gives is not in the publisher's list.");
  const others = listed.flatMap(({ hash, name }): [string, string][] => {
    const platform = /_([a-z\d]+_[a-z\d]+)\.zip$/.exec(name)?.[1];
    return platform === undefined ? [] : [[platform, `zh:${hash}`]];
  });
  return { ...Object.fromEntries(others), [PLATFORM]: `zh:${shasum}` };
}

/** A key is judged as it was at the time of signing: releases outlive the keys that signed them. */
async function verify(data: Buffer, signature: Buffer, armoredKeys: string[]): Promise<void> {
  const pgp = await import('openpgp');
  try {
    const read = await Promise.allSettled(armoredKeys.map((armoredKey) => pgp.readKey({ armoredKey })));
    const { signatures } = await pgp.verify({
      message: await pgp.createMessage({ binary: data }),
      signature: await pgp.readSignature({ binarySignature: signature }),
      verificationKeys: read.flatMap((key) => (key.status === 'fulfilled' ? [key.value.toPublic()] : [])),
      format: 'binary',
      // Extending a key's life dates its own signature after those that it has made.
      config: { allowInsecureVerificationWithReformattedKeys: true },
    });
    await Promise.any(signatures.map(({ verified }) => verified));
  } catch (error) {
    const reason = messageOf(error instanceof AggregateError ? (error.errors[0] ?? 'it is empty') : error).replace(
      /\.$/,
      '',
    );
    throw new HoldfastError('plugin-signature', `The signature of its checksums is not valid: ${reason}.`, {
      hint: 'Nothing was installed. Tell its publisher, or choose another version.',
    });
  }
}

export function wrongChecksum(message: string): HoldfastError {
  return new HoldfastError('plugin-checksum', message, {
    hint: 'Nothing was installed. It is damaged or was tampered with; find out which before you trust another copy.',
  });
}
