// The game against a shuffler. Every device sends one bit by randomised response, and all but the target hold 0.
// The target arrives first or last, and the observer counts the ones at that end of the output.
import { shuffledEpsilon } from '../accountant/clones.js';
import { responseLowerBound } from '../accountant/response-bounds.js';
import { flipChanceFor } from '../noise/chances.js';
import type { Coins } from '../noise/coins.js';
import type { Game } from './game.js';
import { emptyScores } from './threshold.js';

/** Puts devices, which are numbered as they arrive, in the order of the output. It never sees what they sent. */
export type Shuffler = (devices: readonly number[], coins: Coins) => number[] | Promise<number[]>;

export interface ShuffleSetting {
  readonly devices: number;
  readonly localEpsilon: number;
  readonly delta: number;
}

/** Powers of ten, and the shares that a split into 2, 4, 8... parts would have. */
function lengthsFor(devices: number): number[] {
  const lengths = new Set<number>();
  for (let length = 1; length < devices; length *= 10) lengths.add(length);
  for (let length = devices; length >= 10; length /= 2) lengths.add(Math.ceil(length));
  return [...lengths.add(devices)].sort((a, b) => a - b);
}

export function shuffleGame(subject: string, shuffle: Shuffler, setting: ShuffleSetting): Game {
  const { devices, localEpsilon, delta } = setting;
  const [lengths, flip] = [lengthsFor(devices), flipChanceFor(localEpsilon)];
  const arrivals = Array.from({ length: devices }, (_, device) => device);
  return {
    subject,
    epsilon: shuffledEpsilon({ devices, localEpsilon, randomiser: 'rr' }, delta),
    delta,
    statistics: ['first', 'last'].flatMap((end) => lengths.map((length) => `ones in the ${end} ${length}`)),
    async play(runs, coins) {
      const ends = [0, devices - 1].map((target) => ({
        target,
        scores: lengths.map(() => emptyScores(runs)),
      }));
      const lies = new Uint8Array(devices);
      for (let run = 0; run < runs; run++) {
        // One order serves both inputs and both ends. The bounds need independence only from run to run.
        const order = await shuffle(arrivals, coins);
        for (let device = 0; device < devices; device++) lies[device] = Number(coins.toss(flip));
        for (const { target, scores } of ends) {
          let [ones, change, place] = [0, 0, 0];
          lengths.forEach((length, at) => {
            for (; place < Math.min(length, order.length); place++) {
              const device = order[target === 0 ? place : order.length - 1 - place];
              ones += lies[device];
              if (device === target) change += 1 - 2 * lies[device];
            }
            scores[at][0][run] = ones + change;
            scores[at][1][run] = ones;
          });
        }
      }
      return ends.flatMap(({ scores }) => scores);
    },
  };
}

/** The loss of the game's two inputs, if the target is mixed with `devices` - 1 others. */
export function exactShuffleLoss({ devices, localEpsilon, delta }: ShuffleSetting): number {
  return responseLowerBound({ devices, localEpsilon }, 2, delta);
}
