/** A chance is a whole number of 2^32nds, so that a likelihood ratio is a ratio of integers. */
export const CERTAIN = 2 ** 32;

const BUFFER_WORDS = 1024;

/** Every random choice that privacy depends on. Outside tests, get them from `secureCoins`. */
export class Coins {
  private readonly words = new Uint32Array(BUFFER_WORDS);
  private used = BUFFER_WORDS;

  constructor(private readonly fill: (words: Uint32Array<ArrayBuffer>) => void) {}

  word(): number {
    if (this.used === BUFFER_WORDS) {
      this.fill(this.words);
      this.used = 0;
    }
    return this.words[this.used++];
  }

  /** True for exactly `chance` of the 2^32 words. */
  toss(chance: number): boolean {
    return this.word() < chance;
  }

  /** 32 tosses as the bits of a word. Compares 32 random numbers with `chance` from the top bit down. */
  toss32(chance: number): number {
    let heads = 0;
    let tied = -1;
    for (let bit = 31; bit >= 0 && tied !== 0; bit--) {
      const ones = this.word();
      if ((chance >>> bit) & 1) {
        heads |= tied & ~ones;
        tied &= ones;
      } else {
        tied &= ~ones;
      }
    }
    return heads;
  }

  /** Exactly uniform on 0 to `count` - 1. */
  below(count: number): number {
    const limit = CERTAIN - (CERTAIN % count);
    for (;;) {
      const word = this.word();
      if (word < limit) return word % count;
    }
  }

  /** Strictly between 0 and 1. */
  uniform(): number {
    return ((this.word() >>> 12) * CERTAIN + this.word() + 0.5) / 2 ** 52;
  }

  exponential(): number {
    return -Math.log(this.uniform());
  }

  /** Fills `target` with independent standard normals. */
  normals(target: Float64Array): Float64Array {
    for (let at = 0; at < target.length; at += 2) {
      const length = Math.sqrt(2 * this.exponential());
      const angle = 2 * Math.PI * this.uniform();
      target[at] = length * Math.cos(angle);
      if (at + 1 < target.length) target[at + 1] = length * Math.sin(angle);
    }
    return target;
  }
}

export function secureCoins(): Coins {
  return new Coins((words) => globalThis.crypto.getRandomValues(words));
}
