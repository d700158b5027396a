// NOT PRIVATE. Faults that an audit must find, to show that it can. Only the audit imports this folder.
import type { Curator } from '../central/curator.js';
import type { Shuffler } from './shuffle-game.js';

const BUFFERS = 10;
const PARTITIONS = 8;

export const withHalvedNoise =
  (curator: Curator): Curator =>
  (query) =>
    curator({ ...query, sensitivity: query.sensitivity / 2 });

/** Shuffles each of `count` parts by itself, and puts them end to end. */
function inParts(shuffle: Shuffler, count: number, partOf: (place: number, all: number) => number): Shuffler {
  return async (devices, coins) => {
    const parts = Array.from({ length: count }, (): number[] => []);
    devices.forEach((device, place) => parts[partOf(place, devices.length)].push(device));
    let order: number[] = [];
    for (const part of parts) order = order.concat(await shuffle(part, coins));
    return order;
  };
}

export const SHUFFLE_FAULTS = {
  'no-shuffle': (): Shuffler => (devices) => [...devices],
  'buffered-shuffle': (shuffle: Shuffler): Shuffler =>
    inParts(shuffle, BUFFERS, (place, all) => Math.floor((place * BUFFERS) / all)),
  'partition-shuffle': (shuffle: Shuffler): Shuffler =>
    inParts(shuffle, PARTITIONS, (place) => place % PARTITIONS),
};
