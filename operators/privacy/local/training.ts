// What the aggregator and the simulation do for a local method that trains a model over rounds.
import type { Solution, Summary, Operator } from '../../contract.js';
import type { Random } from '../../core/random.js';
import type { Guarantee } from '../accountant/composition.js';
import type { LocalOperator, Training } from './local-contract.js';

const FEW_ROUNDS = 5;

/** The result of a window that has none of its own. Undefined unless there is a model to repeat. */
export function standingModel(
  { training }: Pick<LocalOperator, 'training'>,
  memory: Uint8Array | undefined,
  note: string,
): Solution | undefined {
  return training && memory && { ...training.standing(memory), notes: [note] };
}

export interface Divisible<Fleet> extends Summary {
  readonly size: number;
  /** The devices at these places. */
  part(rows: readonly number[]): Fleet;
}

/** A file may be sorted by anything, so the rounds are drawn at random. None is smaller than `least`. */
function dealRounds(devices: number, least: number, random: Random): number[][] {
  const order = Array.from({ length: devices }, (_, row) => ({ row, key: random() })).sort(
    (a, b) => a.key - b.key,
  );
  const rounds = Array.from({ length: Math.max(1, Math.floor(devices / least)) }, (): number[] => []);
  order.forEach(({ row }, at) => rounds[at % rounds.length].push(row));
  return rounds;
}

/** Trains on a file that has no windows, where `simulation` would take a single step. */
export function inRounds<Fleet extends Divisible<Fleet>>(
  simulation: Operator<Fleet>,
  { roundSize }: Training,
  minBatch: number,
): Operator<Fleet> {
  return {
    ...simulation,
    async solve(fleet, context) {
      if (context.window) return simulation.solve(fleet, context);
      let last: Solution | undefined;
      let worst: Guarantee = { epsilon: 0, delta: 0 };
      const rounds = dealRounds(fleet.size, Math.max(roundSize, minBatch), context.random);
      for (const rows of rounds) {
        last = await simulation.solve(fleet.part(rows), { ...context, memory: last?.memory });
        const { epsilon, delta } = last.release!.privacy;
        worst = { epsilon: Math.max(worst.epsilon, epsilon), delta: Math.max(worst.delta, delta) };
      }
      const { clusters, notes = [], release } = last!;
      if (release!.count === null) return last!;
      // A device is in one round, so the whole file costs what the worst round does.
      const privacy = { ...release!.privacy, ...worst, spent: worst.epsilon, spentDelta: worst.delta };
      const weights = clusters.weights.map((weight) => (weight * fleet.size) / rounds.at(-1)!.length);
      const advice = `The file made only ${rounds.length === 1 ? 'one round' : `${rounds.length} rounds`}. A smaller expectedCount gives more.`;
      return {
        ...last!,
        clusters: { ...clusters, weights },
        notes: rounds.length < FEW_ROUNDS ? [...notes, advice] : notes,
        release: { count: fleet.size, privacy },
      };
    },
  };
}
