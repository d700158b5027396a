// Zero-concentrated privacy, whose cost rho adds up over Gaussian steps. The conversion is that of Canonne,
// Kamath and Steinke, "The Discrete Gaussian for Differential Privacy", 2020.
import { leastSatisfying } from '../numerics/special-functions.js';

/** The epsilon that `rho` amounts to at `delta`. Every order gives a valid bound, and this takes the best. */
export function epsilonOfRho(rho: number, delta: number): number {
  if (rho === 0) return 0;
  const surprise = -Math.log(delta);
  const isPastBest = (log: number): boolean =>
    rho * Math.exp(2 * log) >= surprise - Math.log1p(Math.exp(log));
  const excess = Math.exp(leastSatisfying(isPastBest, -30, 60, 1e-9));
  return Math.max(0, (1 + excess) * rho - Math.log1p(1 / excess) + (surprise - Math.log1p(excess)) / excess);
}

/** The largest rho that is within (epsilon, delta), rounded down. */
export function rhoWithin(epsilon: number, delta: number): number {
  const fits = (halvings: number): boolean => epsilonOfRho(2 ** -halvings, delta) <= epsilon;
  return 2 ** -leastSatisfying(fits, -20, 100, 1e-10);
}
