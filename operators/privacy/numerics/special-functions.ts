const MAX_TERMS = 100_000;

/** Stirling's series, after stepping up to where it is good to the last digit. */
export function logGamma(x: number): number {
  let product = 1;
  for (; x < 20; x++) product *= x;
  const y = 1 / (x * x);
  const series = (1 / 12 - y * (1 / 360 - y * (1 / 1260 - y * (1 / 1680 - y / 1188)))) / x;
  return (x - 0.5) * Math.log(x) - x + 0.5 * Math.log(2 * Math.PI) + series - Math.log(product);
}

/** The logs of the chances that a Gamma(shape) variable is below and above `x`. */
export function logGammaTails(shape: number, x: number): { below: number; above: number } {
  const logFront = shape * Math.log(x) - x - logGamma(shape);
  if (x < shape + 1) {
    let sum = 0;
    for (let term = 1 / shape, n = 1; term > sum * 1e-17; term *= x / (shape + n++)) sum += term;
    const below = logFront + Math.log(sum);
    return { below, above: Math.log1p(-Math.exp(below)) };
  }
  // Legendre's continued fraction, by Lentz's method.
  let [upper, lower] = [Infinity, 1 / (x + 1 - shape)];
  let fraction = lower;
  for (let n = 1; n < MAX_TERMS; n++) {
    const [numerator, denominator] = [n * (shape - n), x + 2 * n + 1 - shape];
    lower = 1 / (denominator + numerator * lower);
    upper = denominator + numerator / upper;
    fraction *= upper * lower;
    if (Math.abs(upper * lower - 1) < 1e-15) break;
  }
  const above = logFront + Math.log(fraction);
  return { below: Math.log1p(-Math.exp(above)), above };
}

export function normalDensity(x: number): number {
  return Math.exp((-x * x) / 2) / Math.sqrt(2 * Math.PI);
}

/** The chance that a standard normal exceeds `x`. */
export function normalTail(x: number): number {
  const outer = Math.exp(logGammaTails(0.5, (x * x) / 2).above) / 2;
  return x >= 0 ? outer : 1 - outer;
}

/** The value that a standard normal exceeds with chance `tail`. */
export function normalCutoff(tail: number): number {
  return leastSatisfying((x) => normalTail(x) <= tail, -40, 40, 1e-13);
}

/** By bisection, erring upwards by at most `tolerance`. `holds` must be true from some point up to `high`. */
export function leastSatisfying(
  holds: (x: number) => boolean,
  low: number,
  high: number,
  tolerance: number,
): number {
  while (high - low > tolerance) {
    const middle = (low + high) / 2;
    if (holds(middle)) high = middle;
    else low = middle;
  }
  return high;
}
