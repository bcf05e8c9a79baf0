import { createHash, createHmac, pbkdf2, randomBytes } from 'node:crypto';
import { promisify } from 'node:util';

/** What the server stores for a password (RFC 5803). Sending this keeps the password out of the server's logs. */
export async function scramVerifier(password: string, salt = randomBytes(16), rounds = 4096): Promise<string> {
  const salted = await promisify(pbkdf2)(prepare(password), salt, rounds, 32, 'sha256');
  const key = (name: string): Buffer => createHmac('sha256', salted).update(name).digest();
  const storedKey = createHash('sha256').update(key('Client Key')).digest('base64');
  return `SCRAM-SHA-256$${rounds}:${salt.toString('base64')}$${storedKey}:${key('Server Key').toString('base64')}`;
}

export async function matchesVerifier(password: string, verifier: string): Promise<boolean> {
  const [, rounds, salt] = /^SCRAM-SHA-256\$([1-9]\d{0,5}):([^$]+)\$/.exec(verifier) ?? [];
  if (salt === undefined) return false;
  return verifier === (await scramVerifier(password, Buffer.from(salt, 'base64'), Number(rounds)));
}

/** The mapping steps of SASLprep (RFC 4013), which clients apply when they sign in. */
function prepare(password: string): string {
  return password
    .replace(/[\p{Zs}\u200B]/gu, ' ')
    .replace(/\u034F|[\u180B-\u180D]|[\uFE00-\uFE0F]|\u200C|\u200D|[\u00AD\u1806\u2060\uFEFF]/g, '')
    .normalize('NFKC');
}
