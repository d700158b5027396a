// The game against a central release. The observer sees the curator's answers to the statistics that one unit
// moved, which is all that the release can pass on about it, and scores them by their likelihood ratio.
import { type Curator, deviationFor, type Query } from '../central/curator.js';
import type { Coins } from '../noise/coins.js';
import type { Claim, Game } from './game.js';
import { rowChanges, type Shift, spreadOf } from './replay.js';
import { emptyScores } from './threshold.js';

/** The log of the odds against the option that a unit favours. A choice reveals most where it is unlikely. */
const CHOICE_LOG_ODDS = 2;
/** So many noisy numbers take about as long as a report. */
const PROBES_PER_RUN = 8;
const RUNS_PER_QUERY = 4096;
/** Stands for an answer that only one input can give. */
const SURE = 1e6;

/** One number's noise is independent of the others', so each is asked by itself, for many runs at once. */
interface Probe {
  readonly query: Query;
  /** With the unit, and without. */
  readonly exact: readonly [number[], number[]];
  score(answer: number): number;
}

/** A choice is cut down to the two options between which the unit tips it most. */
function choiceProbes(shift: Shift, query: Query & { kind: 'choice' }): Probe[] {
  const rate = Math.sqrt(8 * query.rho) / query.sensitivity;
  const lead = Math.round(CHOICE_LOG_ODDS / rate);
  return rowChanges(shift, query.options)
    .map(spreadOf)
    .filter((spread) => spread > 0)
    .map((spread) => ({
      query: { ...query, options: 2 },
      exact: [
        [lead, spread],
        [lead, 0],
      ],
      score: (option) => option * rate * spread,
    }));
}

function scoreOf(query: Exclude<Query, { kind: 'choice' }>, before: number, after: number): Probe['score'] {
  if (query.kind === 'laplace')
    return (answer) =>
      ((Math.abs(answer - before) - Math.abs(answer - after)) * query.epsilon) / query.sensitivity;
  const slope = (after - before) / deviationFor(query.sensitivity, query.rho) ** 2;
  const score = (answer: number): number => slope * (answer - (before + after) / 2);
  if (query.kind === 'gaussian') return score;
  return (answer) => (answer === 0 ? 0 : before * after === 0 ? SURE * (after - before) : score(answer));
}

function probesOf(shift: Shift): Probe[] {
  const { query, before, after } = shift;
  if (query.kind === 'choice') return choiceProbes(shift, query);
  return [...after.keys()]
    .filter((at) => after[at] !== before[at])
    .map((at) => ({
      query,
      exact: [[after[at]], [before[at]]],
      score: scoreOf(query, before[at], after[at]),
    }));
}

function addScores(probe: Probe, side: number, curator: Curator, scores: Float32Array): void {
  const { query, exact: sides } = probe;
  const one = sides[side];
  if (query.kind === 'sparse' && one[0] === 0) return;
  const many = new Float64Array(RUNS_PER_QUERY * one.length).map((_, at) => one[at % one.length]);
  for (let from = 0; from < scores.length; from += RUNS_PER_QUERY) {
    const exact = many.subarray(0, (scores.length - from) * one.length);
    curator({ ...query, exact }).forEach((answer, run) => (scores[from + run] += probe.score(answer)));
  }
}

export function answerGame(
  claim: Claim,
  shifts: readonly Shift[],
  curatorOf: (coins: Coins) => Curator,
): Game {
  const probes = shifts.flatMap(probesOf);
  return {
    ...claim,
    cost: Math.max(1, probes.length / PROBES_PER_RUN),
    play(runs, coins) {
      const [scores, curator] = [emptyScores(runs), curatorOf(coins)];
      for (const probe of probes) scores.forEach((side, at) => addScores(probe, at, curator, side));
      return [scores];
    },
  };
}
