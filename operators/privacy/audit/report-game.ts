// The game against one report. The observer practises on several pairs of readings, and plays the pair that it
// tells apart best.
import type { Coins } from '../noise/coins.js';
import { evidenceOf, type Terms } from './bound.js';
import { type Distinguisher, learnDistinguisher } from './distinguisher.js';
import type { Claim, Game } from './game.js';
import { chooseObserver, emptyScores, type Scores } from './threshold.js';

const PRACTICE = { share: 0.05, least: 300, most: 10_000, trees: 5 };
const TRAINING = { share: 0.5, least: 1000, most: 60_000, trees: 25 };
const MAX_SAMPLE_BYTES = 2 ** 26;
const PRACTICE_ALPHA = 0.05;

/** Points of the unit box. */
export type Pair = readonly [Float64Array, Float64Array];

export interface Reporter {
  readonly reportBytes: number;
  /** Gives a source of independent reports of one reading. */
  reportsOf(point: Float64Array, coins: Coins): () => Uint8Array;
}

type Sources = readonly (() => Uint8Array)[];

/** Readings that are far apart in each of the ways that some randomiser cares about. */
export function extremePairs(wraps: readonly boolean[]): Pair[] {
  const last = wraps.length - 1;
  // The far end of a feature that wraps is half a turn away.
  const point = (valueAt: (axis: number) => number): Float64Array =>
    Float64Array.from(wraps, (isTurn, axis) => valueAt(axis) / (isTurn ? 2 : 1));
  const [low, high] = [point(() => 0), point(() => 1)];
  const ends: Pair[] = [
    [high, low],
    [high, point(() => 0.49)],
  ];
  if (last === 0) return ends;
  return [
    ...ends,
    [point((axis) => axis % 2), point((axis) => 1 - (axis % 2))],
    [high, point((axis) => Number(axis < last))],
    [point((axis) => (axis === 0 ? 1 : 0.5)), point((axis) => (axis === last ? 0 : 0.5))],
  ];
}

const runsFor = ({ share, least, most }: typeof PRACTICE, runs: number): number =>
  Math.min(most, Math.max(least, Math.round(share * runs)));

function learn(sources: Sources, width: number, runs: number, trees: number): Distinguisher {
  const count = 2 * Math.min(runs, Math.floor(MAX_SAMPLE_BYTES / width / 2));
  const reports = new Uint8Array(count * width);
  for (let row = 0; row < count; row++) reports.set(sources[row % 2](), row * width);
  return learnDistinguisher(reports, width, trees);
}

function scoresOf(sources: Sources, distinguish: Distinguisher, runs: number): Scores {
  const scores = emptyScores(runs);
  for (const [side, source] of sources.entries())
    for (let run = 0; run < runs; run++) scores[side][run] = distinguish(source());
  return scores;
}

function meritOf(sources: Sources, width: number, runs: number, terms: Terms): number {
  const scores = scoresOf(sources, learn(sources, width, runs, PRACTICE.trees), runs);
  const [first, second] = scores.map((side) => side.reduce((sum, score) => sum + score) / runs);
  // The bound is noisy after so few runs, and the mean scores are not.
  return Math.max(0, evidenceOf(chooseObserver([scores], terms).errors, terms)) + (first - second) / 2;
}

export function reportGame(claim: Claim, reporter: Reporter, pairs: readonly Pair[]): Game {
  const width = reporter.reportBytes;
  const terms = { ...claim, alpha: PRACTICE_ALPHA };
  return {
    ...claim,
    play(runs, coins) {
      const candidates = pairs.map((pair) => pair.map((point) => reporter.reportsOf(point, coins)));
      const merits = candidates.map((sources) => meritOf(sources, width, runsFor(PRACTICE, runs), terms));
      const sources = candidates[merits.indexOf(Math.max(...merits))];
      return [scoresOf(sources, learn(sources, width, runsFor(TRAINING, runs), TRAINING.trees), runs)];
    },
  };
}
