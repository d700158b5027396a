// A central release on made-up readings, and again with one more unit that is given the same noisy answers.
// What the unit moved is then checked exactly, and played as games.
import { isDeepStrictEqual } from 'node:util';
import type { Solution } from '../../../operators/contract.js';
import { seededRandom } from '../../../operators/core/random.js';
import { answerGame } from '../../../operators/privacy/audit/answer-game.js';
import type { Game, Verdict } from '../../../operators/privacy/audit/game.js';
import { magnified, promiseOf, totalEpsilon, visibilityOf } from '../../../operators/privacy/audit/prices.js';
import {
  Divergence,
  type Exchange,
  moveOf,
  recording,
  replaying,
  type Shift,
} from '../../../operators/privacy/audit/replay.js';
import type { Curator } from '../../../operators/privacy/central/curator.js';
import type { Coins } from '../../../operators/privacy/noise/coins.js';
import type { Job } from '../../pipeline/compile.js';
import { deviceSourceOf } from '../../pipeline/fields.js';
import { centralOptionsOf, declaredGroups } from '../../pipeline/privacy-settings.js';

/** Settled by comparing two releases, with no chance of a false alarm. */
export interface Check {
  readonly subject: string;
  readonly verdict: Verdict;
  readonly detail: string;
}

const MOST_UNITS = 20_000;
/** In range widths, on every feature. */
const CROWDS = [1, 0.3, 0.6];
const TARGETS = { 'in a crowd': 1e6, alone: -1e6 };
const READINGS_PER_DEVICE = 50;
/** A window at its limit keeps only some units, and one that it sheds shows nothing. */
const ATTEMPTS = 40;
const ALWAYS_SHED =
  'operator.maxPoints is so far below expectedCount that the added unit was never kept, so its game shows nothing.';
const ROUNDING = 1 + 1e-9;

interface Target {
  /** On every feature, in range widths. */
  readonly place: number;
  /** Gives it another name and time. */
  readonly attempt: number;
}

interface Neighbour {
  readonly name: string;
  /** Of the groups in which anything moved. Other groups cost the unit nothing. */
  readonly shifts: Shift[];
  /** How the unit showed in spite of equal answers. */
  readonly leak?: string;
}

/** Releases the first and last groups. A target device sends many readings, to both. */
async function release(
  job: Job,
  curator: Curator,
  target?: Target,
  onGroup?: () => void,
): Promise<Solution[]> {
  const { central, pipeline, space } = job;
  const [random, hasDevices] = [seededRandom('readings'), deviceSourceOf(pipeline) !== undefined];
  const groups = [...new Set([0, declaredGroups(pipeline).length - 1])];
  const units = Math.min(MOST_UNITS, centralOptionsOf(pipeline).expectedCount) * groups.length;
  const count = units + (target === undefined ? 0 : hasDevices ? READINGS_PER_DEVICE : 1);
  const rows = Array.from({ length: count }, (_, row) => row);
  const unitOf = (row: number): number => (row < units ? row : units + target!.attempt);
  const readings = {
    dims: space.dims,
    coordinates: new Float64Array(count * space.dims).map((_, at) => {
      const row = Math.floor(at / space.dims);
      return row < units ? CROWDS[row % CROWDS.length] + (random() - 0.5) / 50 : target!.place;
    }),
    timesMs: Float64Array.from(rows, unitOf),
    devices: hasDevices ? rows.map((row) => `device ${unitOf(row)}`) : undefined,
    groups: Uint16Array.from(rows, (row) => groups[row % groups.length]),
  };
  const summary = central!.open({ seed: 'audit' });
  try {
    summary.add(readings, 0, count);
    const [solve, solutions] = [central!.release(summary, curator), [] as Solution[]];
    for (const group of groups) {
      onGroup?.();
      solutions.push(await solve(group, { random: seededRandom('solve') }));
    }
    return solutions;
  } finally {
    summary.dispose();
  }
}

const isMoved = (shifts: readonly Shift[]): boolean => shifts.some((shift) => moveOf(shift) > 0);

async function neighboursOf(job: Job, curator: Curator): Promise<Neighbour[]> {
  const exchanges: Exchange[] = [];
  const published = await release(job, recording(curator, exchanges));
  const replay = async (target: Target): Promise<Omit<Neighbour, 'name'>> => {
    const parts: Shift[][] = [[]];
    let leak: string | undefined;
    try {
      const told = replaying(exchanges, (shift) => parts.at(-1)!.push(shift));
      const again = await release(job, told, target, () => parts.push([]));
      if (!isDeepStrictEqual(again, published)) leak = 'The same noisy answers gave another result.';
    } catch (error) {
      if (!(error instanceof Divergence)) throw error;
      leak = error.message;
    }
    return { shifts: parts.filter((part, at) => at === 0 || isMoved(part)).flat(), leak };
  };
  const neighbours: Neighbour[] = [];
  for (const [name, place] of Object.entries(TARGETS)) {
    let found = await replay({ place, attempt: 0 });
    for (let attempt = 1; attempt < ATTEMPTS && !found.leak && !isMoved(found.shifts); attempt++)
      found = await replay({ place, attempt });
    neighbours.push({ name, ...found });
  }
  return neighbours;
}

/** For each kind of noise, the first query that reveals most, against its own price. */
function samplerGames(shifts: readonly Shift[], unit: string, curatorOf: (coins: Coins) => Curator): Game[] {
  const dearest = new Map<string, { shift: Shift; visibility: number }>();
  for (const shift of shifts) {
    const [{ kind }, visibility] = [shift.query, visibilityOf(shift)];
    if (visibility > (dearest.get(kind)?.visibility ?? 0)) dearest.set(kind, { shift, visibility });
  }
  return [...dearest].map(([kind, found]) => {
    const { units, shift } = magnified(found.shift);
    const subject = `the ${shift.query.name} (${kind}), ${units === 1 ? `one ${unit}` : `${units} ${unit}s`}`;
    return answerGame({ subject, ...promiseOf(shift) }, [shift], curatorOf);
  });
}

/** Holds the releases of `runs` to what `claims` publishes. They differ only under a planted fault. */
export async function centralGames(
  claims: Job,
  runs: Job,
  curatorOf: (coins: Coins) => Curator,
  coins: Coins,
): Promise<{ games: Game[]; checks: Check[]; notes: string[] }> {
  const claim = claims.central!.costOf(1);
  const neighbours = await neighboursOf(runs, curatorOf(coins));
  const leak = neighbours.find((neighbour) => neighbour.leak)?.leak;
  const spent = Math.max(...neighbours.map(({ shifts }) => totalEpsilon(shifts, claim.delta, 1)));
  const checkOf = (subject: string, isBroken: boolean, detail: string): Check => ({
    subject,
    verdict: isBroken ? 'violation' : 'no violation found',
    detail,
  });
  const { unit } = centralOptionsOf(claims.pipeline);
  return {
    games: [
      ...neighbours.map(({ name, shifts }) =>
        answerGame({ subject: `all noisy answers, one ${unit} ${name}`, ...claim }, shifts, curatorOf),
      ),
      ...samplerGames(
        neighbours.flatMap(({ shifts }) => shifts),
        unit,
        curatorOf,
      ),
    ],
    notes: neighbours.every(({ shifts }) => isMoved(shifts)) ? [] : [ALWAYS_SHED],
    checks: [
      checkOf('the result', leak !== undefined, leak ?? 'The same noisy answers gave the same result.'),
      checkOf(
        'the budget',
        spent > claim.epsilon * ROUNDING,
        `The queries add up to epsilon ${Number(spent.toPrecision(4))} of ${Number(claim.epsilon.toPrecision(4))}.`,
      ),
    ],
  };
}
