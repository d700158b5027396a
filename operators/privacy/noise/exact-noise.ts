// Integer noise with exactly its stated law, after Canonne, Kamath and Steinke, "The Discrete Gaussian for
// Differential Privacy", 2020. Floating-point noise would leak through its low bits. Every parameter is
// rounded to a fraction, towards more noise, and from there on only integers are used.
import { CERTAIN, type Coins } from './coins.js';

/** Far more than the rounding error of the arithmetic that gave a parameter. */
const MARGIN = 1 + 2 ** -40;
/** Keeps every draw an exact integer in a float. */
const MAX_SCALE = 2 ** 44;

/** Exactly uniform on 0 to `count` - 1, for a count of up to 2^52. */
function below(count: number, coins: Coins): number {
  if (count <= CERTAIN) return coins.below(count);
  for (;;) {
    const drawn = coins.below(Math.ceil(count / CERTAIN)) * CERTAIN + coins.word();
    if (drawn < count) return drawn;
  }
}

/** True with chance top / bottom. Compares a random fraction with that one, 32 bits at a time. */
function tossFraction(top: bigint, bottom: bigint, coins: Coins): boolean {
  for (; ; top = (top << 32n) % bottom) {
    const [digits, word] = [Number((top << 32n) / bottom), coins.word()];
    if (word !== digits) return word < digits;
  }
}

/** True with chance e^-g, given a coin of bias g. */
function tossDecay(toss: () => boolean, coins: Coins): boolean {
  let steps = 1;
  while ((steps === 1 || coins.below(steps) === 0) && toss()) steps++;
  return steps % 2 === 1;
}

const always = (): boolean => true;

/** True with chance e^-(top / bottom). */
function tossExp(top: bigint, bottom: bigint, coins: Coins): boolean {
  for (; top > bottom; top -= bottom) if (!tossDecay(always, coins)) return false;
  return tossDecay(() => tossFraction(top, bottom, coins), coins);
}

/** Of scale top / bottom. */
function drawLaplace(top: number, bottom: number, coins: Coins): number {
  for (;;) {
    const part = below(top, coins);
    if (!tossDecay(() => below(top, coins) < part, coins)) continue;
    let total = part;
    while (tossDecay(always, coins)) total += top;
    const size = Math.floor(total / bottom);
    if (coins.word() & 1) return size;
    if (size > 0) return -size;
  }
}

/** The power of two by which `value` becomes a number of about 30 bits, or 1 if it is larger. */
function denominatorFor(value: number): number {
  return 2 ** Math.max(0, 29 - Math.floor(Math.log2(value)));
}

function checkScale(scale: number): void {
  if (!(scale > 0 && scale <= MAX_SCALE)) throw new RangeError(`No exact noise has the scale ${scale}.`);
}

/** Draws y with chance proportional to exp(-|y| / scale). */
export function discreteLaplace(scale: number, coins: Coins): () => number {
  checkScale(scale);
  const bottom = denominatorFor(scale);
  const top = Math.ceil(scale * MARGIN * bottom);
  return () => drawLaplace(top, bottom, coins);
}

/** Draws y with chance proportional to exp(-y² / (2 deviation²)). */
export function discreteGaussian(deviation: number, coins: Coins): () => number {
  checkScale(deviation);
  const unit = denominatorFor(deviation ** 2);
  const [top, bottom] = [BigInt(Math.ceil(deviation ** 2 * MARGIN * unit)), BigInt(unit)];
  const scale = Math.floor(deviation) + 1;
  const stride = bottom * BigInt(scale);
  const divisor = 2n * top * stride * BigInt(scale);
  return () => {
    for (;;) {
      const drawn = drawLaplace(scale, 1, coins);
      const gap = BigInt(Math.abs(drawn)) * stride - top;
      if (tossExp(gap * gap, divisor, coins)) return drawn;
    }
  };
}

/** The exponential mechanism: an index, with chance proportional to exp(rate · score). Scores are integers. */
export function chooseByScore(scores: Float64Array, rate: number, coins: Coins): number {
  const unit = denominatorFor(rate);
  const [top, bottom] = [BigInt(Math.floor((rate / MARGIN) * unit)), BigInt(unit)];
  const best = scores.reduce((most, score) => Math.max(most, score));
  for (;;) {
    const index = coins.below(scores.length);
    if (tossExp(BigInt(best - scores[index]) * top, bottom, coins)) return index;
  }
}
