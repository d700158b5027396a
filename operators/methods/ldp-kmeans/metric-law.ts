// The bounded perturbation mechanism has the density exp(-rate * min(distance, reach)) on a box around the
// readings. That is a mixture of a uniform blanket and a bump that falls to zero at `reach`.
import { logGamma, logGammaTails } from '../../privacy/numerics/special-functions.js';

export const MAX_BLANKET_SHARE = 0.5;

/** Reports are whole steps. [0, 1] takes `unitSteps` of them, with `reachSteps` more on either side. */
export interface Lattice {
  readonly dims: number;
  readonly rate: number;
  readonly unitSteps: number;
  readonly reachSteps: number;
}

export const reachOf = ({ reachSteps, unitSteps }: Lattice): number => reachSteps / unitSteps;

export const pointsPerAxis = ({ reachSteps, unitSteps }: Lattice): number => unitSteps + 2 * reachSteps + 1;

/** In logs, since the volumes overflow in high dimensions. `side` is the box's. */
export function perturbationLaw(
  dims: number,
  rate: number,
  reach: number,
  side: number,
): { normaliser: number; withinReach: number; blanketShare: number } {
  const logScale =
    (dims / 2) * Math.log(Math.PI) - logGamma(dims / 2 + 1) + logGamma(dims + 1) - dims * Math.log(rate);
  const logBump = logScale + logGammaTails(dims + 1, rate * reach).below;
  const logBlanket = dims * Math.log(side) - rate * reach;
  const logTotal = Math.max(logBump, logBlanket) + Math.log1p(Math.exp(-Math.abs(logBump - logBlanket)));
  return {
    normaliser: Math.exp(logTotal),
    withinReach: Math.exp(logScale + logGammaTails(dims, rate * reach).below - logTotal),
    blanketShare: Math.exp(logBlanket - logTotal),
  };
}

/** The share of reports that say nothing. */
export function blanketShare(lattice: Lattice): number {
  const side = pointsPerAxis(lattice) / lattice.unitSteps;
  return perturbationLaw(lattice.dims, lattice.rate, reachOf(lattice), side).blanketShare;
}

/** What the noise adds to the reports' variance, summed over the axes. */
export function noiseVariance(lattice: Lattice): number {
  const { dims, rate, unitSteps } = lattice;
  const edge = rate * reachOf(lattice);
  const truncation = Math.exp(logGammaTails(dims + 3, edge).below - logGammaTails(dims + 1, edge).below);
  const blanket = blanketShare(lattice);
  const ofBlanket = (dims * (pointsPerAxis(lattice) / unitSteps) ** 2) / 12;
  return ((1 - blanket) * truncation * dims * (dims + 1)) / rate ** 2 + blanket * ofBlanket;
}
