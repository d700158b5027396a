import { logGamma } from '../numerics/special-functions.js';

/** The law of an integer, without its far tails. */
export interface CountLaw {
  readonly first: number;
  /** The chances of `first`, `first` + 1, and so on. */
  readonly masses: Float64Array;
  /** At least the chance of all that was left out. An upper bound must add it to delta. */
  readonly lost: number;
}

/** Leaves out a chance of at most about `negligible` on each side. */
export function binomialLaw(trials: number, chance: number, negligible: number): CountLaw {
  const mode = Math.min(trials, Math.floor((trials + 1) * chance));
  const odds = chance / (1 - chance);
  let lost = 0;
  const walk = (steps: number, ratioAt: (step: number) => number): number[] => {
    const masses: number[] = [];
    for (let step = 0, mass = 1; step < steps; step++) {
      const ratio = ratioAt(step);
      mass *= ratio;
      // The ratios only fall, so a geometric series bounds the rest.
      if (ratio < 1 && mass / (1 - ratio) < negligible) {
        lost += mass / (1 - ratio);
        break;
      }
      masses.push(mass);
    }
    return masses;
  };
  const below = walk(mode, (step) => (mode - step) / (trials - mode + step + 1) / odds);
  const above = walk(trials - mode, (step) => ((trials - mode - step) / (mode + step + 1)) * odds);
  const masses = Float64Array.from([...below.toReversed(), 1, ...above]);
  const total = masses.reduce((sum, mass) => sum + mass);
  return { first: mode - below.length, masses: masses.map((mass) => mass / total), lost: lost / total };
}

export function lawOfSum(a: CountLaw, b: CountLaw): CountLaw {
  const masses = new Float64Array(a.masses.length + b.masses.length - 1);
  for (let i = 0; i < a.masses.length; i++) {
    for (let j = 0; j < b.masses.length; j++) masses[i + j] += a.masses[i] * b.masses[j];
  }
  return { first: a.first + b.first, masses, lost: a.lost + b.lost };
}

/** The mean of max(0, gain * heads - loss * tails - offset) over `tosses` of a fair coin. None is negative. */
export function meanExcess(tosses: number, gain: number, loss: number, offset = 0): number {
  const least = Math.floor((loss * tosses + offset) / (gain + loss));
  if (!(least <= tosses)) return 0;
  const logOrders = logGamma(tosses + 1);
  let mass = Math.exp(logOrders - logGamma(least + 1) - logGamma(tosses - least + 1) - tosses * Math.LN2);
  let sum = 0;
  for (let heads = least; mass > 0; heads++) {
    const term = mass * Math.max(0, gain * heads - loss * (tosses - heads) - offset);
    sum += term;
    if (term < sum * 1e-17) break;
    mass *= (tosses - heads) / (heads + 1);
  }
  // Large logs cancel above, so allow for their rounding.
  return sum * (1 + 16 * Number.EPSILON * (Math.abs(logOrders) + 64));
}
