import { createCipheriv, createDecipheriv, hkdfSync, randomBytes } from 'node:crypto';
import { ProjectError } from '../errors.js';

const FORMAT = 'v1';
const CIPHER = 'aes-256-gcm';
const NONCE_BYTES = 12;
const TAG_BYTES = 16;

interface Key {
  readonly id: string;
  readonly bytes: Buffer;
}

/**
 * Encrypts and decrypts the connection strings in the catalog, with a key derived from ROWHOUSE_SECRET. A sealed value
 * reads `v1.KEY_ID.base64url(nonce, tag, ciphertext)`. The key id says which secret sealed it, so values sealed with
 * one of `previousSecrets` still open while a secret is being rotated.
 *
 * Each value is sealed for an `owner`, such as a tenant's id, and opens only for the same owner. So a value that is
 * copied into another tenant's row does not give that tenant the first one's database.
 */
export class SecretBox {
  readonly #current: Key;
  readonly #keys: readonly Key[];

  constructor(secret: string, previousSecrets: readonly string[] = []) {
    this.#current = deriveKey(secret);
    this.#keys = [this.#current, ...previousSecrets.map(deriveKey)];
  }

  /** The text that a value starts with if it was sealed with the current secret. */
  get currentPrefix(): string {
    return `${FORMAT}.${this.#current.id}.`;
  }

  seal(text: string, owner: string): string {
    const nonce = randomBytes(NONCE_BYTES);
    const cipher = createCipheriv(CIPHER, this.#current.bytes, nonce).setAAD(Buffer.from(owner));
    const encrypted = Buffer.concat([cipher.update(text, 'utf8'), cipher.final()]);
    return this.currentPrefix + Buffer.concat([nonce, cipher.getAuthTag(), encrypted]).toString('base64url');
  }

  open(sealed: string, owner: string): string {
    const [format, keyId, body = ''] = sealed.split('.');
    if (format !== FORMAT) {
      throw new ProjectError('The catalog holds a value that a newer Rowhouse encrypted. Upgrade Rowhouse.');
    }
    const key = this.#keys.find(({ id }) => id === keyId);
    if (!key) {
      throw new ProjectError(
        'ROWHOUSE_SECRET is not the secret that the catalog was encrypted with. Put the old one back, ' +
          'or add it to ROWHOUSE_PREVIOUS_SECRETS and run `rowhouse secret reencrypt`.',
      );
    }
    const bytes = Buffer.from(body, 'base64url');
    try {
      const decipher = createDecipheriv(CIPHER, key.bytes, bytes.subarray(0, NONCE_BYTES), {
        authTagLength: TAG_BYTES,
      });
      decipher.setAAD(Buffer.from(owner)).setAuthTag(bytes.subarray(NONCE_BYTES, NONCE_BYTES + TAG_BYTES));
      return Buffer.concat([decipher.update(bytes.subarray(NONCE_BYTES + TAG_BYTES)), decipher.final()]).toString();
    } catch (cause) {
      throw new ProjectError(`The catalog's encrypted value for ${owner} is damaged, or is another row's.`, { cause });
    }
  }
}

function deriveKey(secret: string): Key {
  const derive = (purpose: string, length: number) =>
    Buffer.from(hkdfSync('sha256', secret, 'rowhouse', purpose, length));
  return { id: derive('catalog key id', 4).toString('hex'), bytes: derive('catalog encryption', 32) };
}
