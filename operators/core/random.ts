import seedrandom from 'seedrandom';

/** Uniform on [0, 1). Repeatable, and so never fit for privacy noise. */
export type Random = () => number;

export function seededRandom(seed: string): Random {
  return seedrandom.alea(seed);
}

export function gaussian(random: Random): number {
  return Math.sqrt(-2 * Math.log(1 - random())) * Math.cos(2 * Math.PI * random());
}

/** An index, with chance proportional to `weightOf`. `total` is the sum of the weights, and is positive. */
export function drawIndex(
  count: number,
  weightOf: (index: number) => number,
  total: number,
  random: Random,
): number {
  let remaining = random() * total;
  let last = 0;
  for (let index = 0; index < count; index++) {
    const weight = weightOf(index);
    if (weight <= 0) continue;
    last = index;
    remaining -= weight;
    if (remaining < 0) break;
  }
  return last;
}
