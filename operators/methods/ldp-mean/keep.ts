// Which features later windows concentrate on. The aggregator chooses from means that it has already
// published, which costs no privacy. Offsets from the baseline are in half range widths.
import { z } from 'zod';
import { ByteReader, ByteWriter } from '../../../common/bytes.js';
import { sumBy } from '../../../common/sum-by.js';
import { controllerShape, cosineOf, steer } from './controller.js';
import type { KeepOptions } from './options.js';

const FORMAT = 1;

export type Rule = 'magnitude' | 'hessian';
export type Keeping = Omit<KeepOptions, 'importance'> & { readonly importance: readonly number[] };

const stateShape = z.object({
  /** The running offsets of all features, kept or not. */
  running: z.array(z.number()),
  kept: z.array(z.int().min(0)).min(1),
  rule: z.enum(['magnitude', 'hessian']),
  controller: controllerShape.optional(),
});
export type KeepState = z.output<typeof stateShape>;

export interface Measured {
  /** Undefined for a feature that no device reported. */
  readonly offsets: readonly (number | undefined)[];
  readonly reports: readonly number[];
  /** What the window's plan kept. */
  readonly kept: readonly number[];
}

export function writeKeepState(state: KeepState): Uint8Array {
  return new ByteWriter().uint32(FORMAT).json(state).finish();
}

export function readKeepState(bytes: Uint8Array, dims: number): KeepState {
  const reader = new ByteReader(bytes, 'The running means');
  reader.version(FORMAT);
  const state = reader.json(stateShape);
  reader.expect(state.running.length === dims, 'they are of other features');
  return state;
}

/** The best `share` of the features by `rule`, in their own order. The earlier wins a tie. */
export function topFeatures(
  offsets: readonly number[],
  importance: readonly number[],
  rule: Rule,
  share: number,
): number[] {
  const scores = offsets.map((offset, at) =>
    rule === 'hessian' ? (importance[at] * offset ** 2) / 2 : Math.abs(offset),
  );
  // In floating point a tenth of 30 is more than 3.
  const count = Math.max(1, Math.ceil(share * offsets.length - 1e-9));
  return [...offsets.keys()]
    .sort((a, b) => scores[b] - scores[a] || a - b)
    .slice(0, count)
    .sort((a, b) => a - b);
}

export function prune(offsets: readonly number[], kept: readonly number[]): number[] {
  const pruned = offsets.map(() => 0);
  for (const feature of kept) pruned[feature] = offsets[feature];
  return pruned;
}

export function updateKeepState(
  before: KeepState | undefined,
  measured: Measured,
  keeping: Keeping,
): KeepState {
  const { importance, smoothing, adapt, horizon } = keeping;
  const { offsets, reports } = measured;
  const previous = before?.running ?? offsets.map((offset) => offset ?? 0);
  const missOf = (guess: readonly number[], at: number): number =>
    importance[at] * ((offsets[at] ?? guess[at]) - guess[at]) ** 2;
  const evenReports = sumBy(reports, Number) / reports.length;
  const running = previous.map(
    (value, at) =>
      value + smoothing * Math.min(1, reports[at] / evenReports) * ((offsets[at] ?? value) - value),
  );

  const settled = (adapt && before?.controller) || { share: keeping.share, windows: 0, losses: [] };
  const missBy = (rule: Rule): number => {
    const pruned = prune(previous, topFeatures(previous, importance, rule, settled.share));
    return sumBy(pruned, (_, at) => missOf(pruned, at));
  };
  const better = (): Rule => (missBy('hessian') < missBy('magnitude') ? 'hessian' : 'magnitude');
  const rule = keeping.rule === 'auto' ? better() : keeping.rule;

  const loss = sumBy(measured.kept, (at) => missOf(previous, at)) / (2 * measured.kept.length);
  // The first window has nothing to be compared with.
  const steered = before
    ? steer(settled, cosineOf(running, previous), loss, horizon)
    : { ...settled, windows: 1 };
  const controller = adapt ? steered : undefined;
  return {
    running,
    kept: topFeatures(running, importance, rule, (controller ?? keeping).share),
    rule,
    controller,
  };
}
