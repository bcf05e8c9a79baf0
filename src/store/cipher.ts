import { createCipheriv, createDecipheriv, createHmac, hkdfSync, randomBytes } from 'node:crypto';

const NONCE = 12;
const TAG = 16;

/** AES-256-GCM over JSON. A sealed value opens only under its own `label`, so rows cannot be swapped. */
export class Cipher {
  readonly #sealing: Buffer;
  readonly #hashing: Buffer;
  /** Tells keys apart and reveals nothing of them. */
  readonly fingerprint: string;

  constructor(key: Buffer) {
    const derive = (purpose: string): Buffer => Buffer.from(hkdfSync('sha256', key, '', `holdfast ${purpose}`, 32));
    this.#sealing = derive('sealing');
    this.#hashing = derive('hashing');
    this.fingerprint = derive('fingerprint').toString('hex', 0, 16);
  }

  seal(label: string, value: unknown): Buffer {
    const nonce = randomBytes(NONCE);
    const cipher = createCipheriv('aes-256-gcm', this.#sealing, nonce).setAAD(Buffer.from(label));
    return Buffer.concat([nonce, cipher.update(JSON.stringify(value), 'utf8'), cipher.final(), cipher.getAuthTag()]);
  }

  /** Returns `undefined` when the bytes were damaged, or sealed with another key or label. */
  open(label: string, bytes: Uint8Array | ArrayBuffer): unknown {
    try {
      const sealed = bytes instanceof ArrayBuffer ? new Uint8Array(bytes) : bytes;
      const decipher = createDecipheriv('aes-256-gcm', this.#sealing, sealed.subarray(0, NONCE), {
        authTagLength: TAG,
      });
      decipher.setAAD(Buffer.from(label)).setAuthTag(sealed.subarray(-TAG));
      return JSON.parse(Buffer.concat([decipher.update(sealed.subarray(NONCE, -TAG)), decipher.final()]).toString());
    } catch {
      return undefined;
    }
  }

  /** A digest for looking rows up by a value that must not be stored in the clear. */
  hash(text: string): string {
    return createHmac('sha256', this.#hashing).update(text).digest('base64url');
  }
}
