import { randomBytes } from 'node:crypto';
import { EventEmitter, once } from 'node:events';
import { Masks } from './masks.js';
import { Team } from './team.js';

/** Plays every party in this thread, with real masks, and returns what each of them did. */
export function playParties<Result>(count: number, play: (team: Team) => Promise<Result>): Promise<Result[]> {
  const members = [...Array(count).keys()];
  const queues = members.map(() => members.map((): Uint8Array[] => []));
  const keys = members.map((party) => members.slice(0, party).map(() => randomBytes(32)));
  const arrivals = new EventEmitter().setMaxListeners(0);
  const link = (self: number): Team['link'] => ({
    self,
    masks: new Masks(self, (other) => keys[Math.max(self, other)][Math.min(self, other)]),
    send(to, message) {
      for (const other of to) {
        queues[other][self].push(message);
        arrivals.emit(String(other));
      }
      return Promise.resolve();
    },
    async receive(from) {
      while (queues[self][from].length === 0) await once(arrivals, String(self));
      return queues[self][from].shift()!;
    },
  });
  return Promise.all(members.map((self) => play(new Team(link(self), members))));
}
