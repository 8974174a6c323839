import { randomBytes, scrypt, timingSafeEqual } from 'node:crypto';
import { RowhouseError } from '../../errors.js';
import { FairQueue } from './fair-queue.js';

interface Cost {
  /** The base-2 logarithm of scrypt's N. */
  readonly ln: number;
  readonly r: number;
  readonly p: number;
}

/** One of OWASP's equivalent settings for scrypt. It takes 32 MiB. */
const COST: Cost = { ln: 15, r: 8, p: 3 };
const MAX_MEMORY = 256 * 1024 * 1024;
const KEY_BYTES = 32;
const STORED = /^\$scrypt\$ln=(\d+),r=(\d+),p=(\d+)\$([\w+/]+)\$([\w+/]{43})$/;

/**
 * Hashes and checks passwords with scrypt, which runs on Node's thread pool. At most two hashes run at once, which
 * leaves two of the pool's four threads for files, DNS and signatures. Tenants take turns, so a flood of sign-ins at
 * one does not hold up the others.
 */
export class Passwords {
  readonly #queue = new FairQueue({ running: 2, waitingPerKey: 32, waiting: 256 });

  /**
   * Returns a hash in the PHC string format. That records the cost, so stored hashes stay valid if the cost changes.
   */
  async hash(tenantId: string, password: string): Promise<string> {
    const salt = randomBytes(16);
    const key = await this.#derive(tenantId, password, salt, COST);
    return `$scrypt$ln=${COST.ln},r=${COST.r},p=${COST.p}$${base64(salt)}$${base64(key)}`;
  }

  /**
   * Whether `password` matches the stored hash. If there is no stored hash, it computes one all the same, so that an
   * attacker cannot tell from a quick answer that the user does not exist.
   */
  async matches(tenantId: string, password: string, stored: string | null | undefined): Promise<boolean> {
    if (stored === null || stored === undefined) {
      await this.hash(tenantId, password);
      return false;
    }
    const [, ln, r, p, salt = '', key] = STORED.exec(stored) ?? [];
    if (key === undefined)
      throw new Error('A password hash has an unknown format. A newer Rowhouse may have written it.');
    const cost = { ln: Number(ln), r: Number(r), p: Number(p) };
    const derived = await this.#derive(tenantId, password, Buffer.from(salt, 'base64'), cost);
    return timingSafeEqual(derived, Buffer.from(key, 'base64'));
  }

  #derive(tenantId: string, password: string, salt: Buffer, { ln, r, p }: Cost): Promise<Buffer> {
    const work = () =>
      new Promise<Buffer>((resolve, reject) => {
        // Keyboards encode the same accented letter in different ways, so the password is normalised first.
        scrypt(password.normalize('NFKC'), salt, KEY_BYTES, { N: 2 ** ln, r, p, maxmem: MAX_MEMORY }, (error, key) =>
          error ? reject(error) : resolve(key),
        );
      });
    const key = this.#queue.run(tenantId, work);
    if (!key) throw new RowhouseError('RATE_LIMITED', 'Too many passwords are being checked. Try again in a moment.');
    return key;
  }
}

function base64(bytes: Buffer): string {
  return bytes.toString('base64').replace(/=+$/, '');
}
