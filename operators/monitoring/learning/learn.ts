// From a sample of healthy readings to a baseline.
import { type Baseline, floats } from '../baseline.js';
import { Detector, LEAN_PACE, PACE, PLAIN, statistics } from '../detector.js';
import { findModes } from './find-modes.js';
import { fitModes } from './fit-modes.js';
import { grainOf } from './grain.js';
import { passageOf } from './fit-passages.js';
import { forEachRow, type Rows } from './sample.js';
import { chiSquaredLimit, quantileOf } from './statistics.js';

/** Each limit is this multiple of the 99th percentile of its statistic on the learning readings. */
const MULTIPLES = { jump: 1.5, shift: 2.5, lean: 3.5 };
/** A short period has shown less of how a healthy machine varies. With this many readings, the slow limits double. */
const SHORT_PERIOD = 400;
/** And it is no lower than what pure noise passes as rarely as this many standard deviations. A jump must come three times. */
const DEVIATIONS = { jump: 3.5, shift: 6, lean: 5.5 };

/** Of a moving average of noise. */
const varianceAt = (pace: number): number => pace / (2 - pace);

/** The median, unless times are so coarse that most readings share theirs with the one before. */
function usualStepMs({ gapsMs }: Rows): number {
  const gaps = [...gapsMs].filter(Number.isFinite);
  return quantileOf(gaps, 0.5) || quantileOf(gaps, 0.99) || 1;
}

/** Well above what the learning readings gave, and no lower than pure noise needs. */
function limitsOf(baseline: Baseline, rows: Rows, labels: Int8Array, optimism: number): Baseline['limits'] {
  const detector = new Detector(baseline, PLAIN);
  const [jumps, shifts, leans]: number[][] = [[], [], []];
  forEachRow(rows, (reading, gapMs, row) => {
    if (labels[row] < 0) return;
    detector.judge(reading, labels[row - 1] === labels[row] ? gapMs : Infinity);
    jumps.push(statistics[0]);
    shifts.push(statistics[1]);
    leans.push(statistics[2]);
  });
  const { dims } = rows;
  const doubt = 1 + SHORT_PERIOD / baseline.readings;
  const limit = (
    key: keyof typeof MULTIPLES,
    seen: number[],
    factor: number,
    freedom: number,
    variance: number,
  ): number =>
    Math.max(
      factor * MULTIPLES[key] * quantileOf(seen, 0.99),
      variance * chiSquaredLimit(freedom, DEVIATIONS[key]),
    );
  return {
    jump: optimism * limit('jump', jumps, 1, dims, 1),
    shift: optimism * limit('shift', shifts, doubt, dims, varianceAt(PACE)),
    lean: limit('lean', leans, doubt, 1, varianceAt(LEAN_PACE)),
  };
}

/** `rows` stand for `readings`, and are at least LEAST_READINGS. */
export function learnBaseline(rows: Rows, readings: number): Baseline {
  const { dims } = rows;
  const [grain, stepMs] = [grainOf(rows), usualStepMs(rows)];
  const { labels, optimism, ...fitted } = fitModes(rows, findModes(rows, grain), grain, stepMs);
  const unlimited: Baseline = {
    ...{ readings, stepMs, ...fitted },
    limits: { jump: chiSquaredLimit(dims, 6), shift: Infinity, lean: Infinity },
    passage: { patience: [0, 0], isStraight: true, below: floats(dims), above: floats(dims) },
  };
  const baseline = { ...unlimited, limits: limitsOf(unlimited, rows, labels, optimism) };
  return baseline.modes.length > 1 ? { ...baseline, passage: passageOf(baseline, rows) } : baseline;
}
