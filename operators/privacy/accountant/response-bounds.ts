// Bounds for shuffled k-ary randomised response alone. The upper one is the privacy blanket of Balle, Bell,
// Gascón and Nissim, 2019. The lower ones are the exact loss on one pair of inputs, so no true guarantee for
// randomised response, or for all randomisers, can be smaller.
import { checkTier, EPSILON_TOLERANCE, epsilonWithin, negligibleBeside, type Tier } from './clones.js';
import { binomialLaw, meanExcess } from './count-law.js';

export function responseLowerBound(tier: Tier, symbols: number, delta: number): number {
  checkTier(tier, delta);
  const lie = 1 / (1 + Math.exp(tier.localEpsilon));
  if (symbols === 2) return countedEpsilon(tier.devices, lie, 1 - lie, delta, tier.localEpsilon);
  return Math.max(0, manySymbolEpsilon(tier, symbols, delta, true) - EPSILON_TOLERANCE);
}

/** The observer counts ones. Every device sends one with the chance `usual`, or else the target with `raised`. */
export function countedEpsilon(
  devices: number,
  usual: number,
  raised: number,
  delta: number,
  localEpsilon = Math.log(Math.max(raised / usual, (1 - usual) / (1 - raised))),
): number {
  const { masses } = binomialLaw(devices - 1, usual, negligibleBeside(delta));
  const lawWith = (one: number): number[] =>
    [...masses, 0].map((mass, at) => mass * (1 - one) + (masses[at - 1] ?? 0) * one);
  const [low, high] = [lawWith(usual), lawWith(raised)];
  const least = epsilonWithin(delta, localEpsilon, (epsilon) => {
    const excess = (p: number[], q: number[]): number =>
      p.reduce((sum, mass, at) => sum + Math.max(0, mass - Math.exp(epsilon) * q[at]), 0);
    return Math.max(excess(low, high), excess(high, low));
  });
  return Math.max(0, least - EPSILON_TOLERANCE);
}

/** Sums over the lies that name one of the target's two symbols, and the lies that name another. */
export function manySymbolEpsilon(
  tier: Tier,
  symbols: number,
  delta: number,
  othersHoldThird: boolean,
): number {
  const { devices, localEpsilon } = tier;
  const odds = Math.exp(localEpsilon);
  const lie = 1 / (odds + symbols - 1);
  const elsewhere = ((symbols - (othersHoldThird ? 3 : 2)) * lie) / (1 - 2 * lie);
  const negligible = negligibleBeside(delta) / odds;
  const pairs = binomialLaw(devices, 2 * lie, negligible);
  const rests = [...pairs.masses.keys()].map((at) =>
    binomialLaw(devices - pairs.first - at, elsewhere, negligible),
  );
  return epsilonWithin(delta, localEpsilon, (epsilon) => {
    const ratio = Math.exp(epsilon);
    let sum = 0;
    rests.forEach(({ first, masses }, at) => {
      const paired = pairs.first + at;
      for (let step = 0; step < masses.length; step++) {
        const rest = first + step + (othersHoldThird ? (devices - paired - first - step) / odds : 0);
        const excess =
          pairs.masses[at] * meanExcess(paired, odds - ratio, odds * ratio - 1, rest * (ratio - 1));
        // The excess only falls as the rest grows, so it bounds all the later terms together.
        if (excess < (negligible * devices) / rests.length) {
          sum += othersHoldThird ? 0 : excess;
          break;
        }
        sum += masses[step] * excess;
      }
    });
    // Each of the four tails that were left out could add at most `odds` times its chance.
    return sum / devices + (othersHoldThird ? 0 : 4 * negligible * odds);
  });
}
