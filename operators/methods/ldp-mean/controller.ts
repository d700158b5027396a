// Tunes the kept share by how the running means turn from window to window. It follows the prose of Ye et
// al., which their pseudocode contradicts, and adds guards against dividing by zero and running away.
import { z } from 'zod';
import { sumBy } from '../../../common/sum-by.js';

const GAIN = 0.1;
const RECENT_WINDOWS = 5;
const LEAST_RISE = 1e-9;
const [LEAST_FACTOR, MOST_FACTOR] = [0.9, 1.1];
const LEAST_SHARE = 0.05;

export const controllerShape = z.object({
  share: z.number().gt(0).max(1),
  windows: z.int().min(0),
  /** The first that was recorded, and the latest. */
  cosines: z.tuple([z.number(), z.number()]).optional(),
  /** Of the latest windows, oldest first. */
  losses: z.array(z.number()).max(RECENT_WINDOWS),
});
export type Controller = z.output<typeof controllerShape>;

const accuracyOf = (loss: number): number => 1 / (1 + loss);

/** Undefined if either is zero. */
export function cosineOf(a: readonly number[], b: readonly number[]): number | undefined {
  const lengths = Math.hypot(...a) * Math.hypot(...b);
  return lengths > 0 ? sumBy(a, (value, at) => value * b[at]) / lengths : undefined;
}

export function steer(
  before: Controller,
  cosine: number | undefined,
  loss: number,
  horizon: number,
): Controller {
  const { share, cosines, losses } = before;
  const after = { ...before, windows: before.windows + 1, losses: [...losses, loss].slice(-RECENT_WINDOWS) };
  if (cosine === undefined) return after;
  const [first, last] = cosines ?? [cosine, cosine];
  const scores = [
    Number(loss < losses.at(-1)!),
    Number(sumBy(losses, accuracyOf) / losses.length >= accuracyOf(loss)),
    Math.min(1, (2 * after.windows) / horizon),
  ];
  const isDue = sumBy(scores, Number) / scores.length > 0.5 && Math.abs(last - first) >= LEAST_RISE;
  const factor = isDue ? Math.abs(1 - (GAIN * (cosine - last)) / (last - first)) : 1;
  const wanted = share * Math.min(MOST_FACTOR, Math.max(LEAST_FACTOR, factor));
  return {
    ...after,
    share: Math.min(1, Math.max(Math.min(share, LEAST_SHARE), wanted)),
    cosines: [first, cosine],
  };
}
