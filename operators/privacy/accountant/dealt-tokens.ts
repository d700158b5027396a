// What randomised response with dealt tokens reveals to observers who do not know the device's token. The
// amplification bounds assume independent coins, so none of this takes any credit for shuffling.
import { CERTAIN } from '../noise/coins.js';
import { leastSatisfying } from '../numerics/special-functions.js';
import { type DealtResponse, epsilonGivenToken, epsilonOfLie } from '../randomisers/dealt-response.js';
import { EPSILON_TOLERANCE, negligibleBeside } from './clones.js';
import { binomialLaw, lawOfSum } from './count-law.js';

/** Beyond this no loss is told from an infinite one. */
const LARGEST_EPSILON = 64;

/** One report by itself, to an observer who knows the tokens of `colluders`. */
export function oneReportEpsilon(shape: DealtResponse, colluders: number): number {
  const lean = colluders < shape.tokens / 2 ? colluders / (shape.tokens - colluders) : 1;
  return epsilonGivenToken({ ...shape, swing: shape.swing * lean });
}

/** For two items: all reports and every other device's reading, at worst, with no colluder. */
export function allReportsEpsilon({ lie, swing }: DealtResponse): number {
  return epsilonOfLie(2, lie - swing * (swing / lie));
}

/**
 * All reports, who sent each, every other device's reading and the tokens of `colluders`, except with the
 * chance `delta`. That observer knows how many of the others lied, which is all that bears on the device's
 * token. Holders who send nothing only withhold reports from the observer, so the bound covers them too.
 */
export function dealtEpsilon(shape: DealtResponse, colluders: number, delta: number): number {
  const { size, lie, swing, tokens } = shape;
  const half = tokens / 2;
  const ceiling = epsilonGivenToken(shape);
  if (colluders >= half) return ceiling;
  const honest = tokens - colluders;
  const negligible = negligibleBeside(delta);
  const epsilons = [...new Set([half, half - colluders])].map((lowering) => {
    const { first, masses, lost } = lawOfSum(
      binomialLaw(lowering, (lie - swing) / CERTAIN, negligible),
      binomialLaw(honest - lowering, (lie + swing) / CERTAIN, negligible),
    );
    const holds = (epsilon: number): boolean => {
      const ratio = Math.exp(epsilon);
      let excess = lost;
      for (let at = -1; at < masses.length; at++) {
        const liars = first + at;
        const truth = ((masses[at] ?? 0) * (honest - liars)) / honest;
        const oneLie = ((masses[at + 1] ?? 0) * (liars + 1)) / honest / (size - 1);
        excess += Math.max(0, truth - ratio * oneLie) + Math.max(0, oneLie - ratio * truth);
      }
      return excess <= delta;
    };
    return holds(LARGEST_EPSILON) ? leastSatisfying(holds, 0, LARGEST_EPSILON, EPSILON_TOLERANCE) : Infinity;
  });
  // A device whose token did not reach it runs plain randomised response.
  return Math.min(ceiling, Math.max(epsilonOfLie(size, lie), ...epsilons));
}
