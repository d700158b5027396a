// An attempt is one run of the protocol. Its masks come from nonces that live only in memory, so a party that
// restarts cannot go on with one, nor use its masks again: the leader calls a new attempt.
import { randomBytes } from 'node:crypto';
import { formatDuration } from '../../../common/duration.js';
import type { Log } from '../../../common/log.js';
import type { Outcome, Part } from '../../../operators/methods/graph/operator.js';
import type { NamedZones } from '../../../operators/methods/graph/solution.js';
import { Team } from '../../../operators/methods/graph/team.js';
import { differenceOf, type Letter, type LetterOf, NONCE_BYTES, type Terms } from './letter.js';
import type { Mailbox } from './mailbox.js';
import type { PairKeys } from './pair-keys.js';

export const LEADER = 0;

/** What one party works with at one window. */
export interface PartyContext {
  readonly mailbox: Mailbox;
  readonly keys: PairKeys;
  readonly terms: Terms;
  readonly timeoutMs: number;
  readonly log: Log;
  readonly endMs: number;
  readonly part: Part;
}

export const freshNonce = (): string => randomBytes(NONCE_BYTES).toString('hex');

export const nameOf = ({ keys }: PartyContext, party: number): string => keys.roster.parties[party].name;

/** The reason that a window has no zones. */
export function absence(context: PartyContext, parties: readonly number[], waitedMs: number): string {
  const names = (some: readonly number[]): string => some.map((party) => nameOf(context, party)).join(', ');
  const unopened = parties.filter((party) => context.mailbox.unopened.has(party));
  const hint =
    unopened.length > 0
      ? `Messages from ${names(unopened)} do not open: compare the keys in operator.parties.`
      : 'Check that each runs, has readings, and has the same party.topic and operator.parties.';
  return `No answer from ${names(parties)} within ${formatDuration(waitedMs)}. ${hint}`;
}

export function outcomeOf(context: PartyContext, { outcome, terms }: LetterOf<'result'>): Outcome {
  if (typeof outcome === 'string') return outcome;
  const difference = differenceOf(['now', context.terms], ['then', terms]);
  return difference
    ? `The parties settled this window under other settings: ${difference}. To settle it again, all must take a new party.topic.`
    : { ...outcome, labels: Int32Array.from(outcome.labels) };
}

/** The attempt cannot go on: `silent` sent nothing in time or, without it, the mailbox's next letter ends it. */
export class Interruption extends Error {
  constructor(readonly silent?: number) {
    super('The attempt was interrupted.');
  }
}

/** Plays this party's part, once. `ends` picks the letters that interrupt it. */
export async function playAttempt(
  { mailbox, keys, endMs, part }: PartyContext,
  { attempt, nonces }: Pick<LetterOf<'start'>, 'attempt' | 'nonces'>,
  waitMs: number,
  ends: (letter: Letter) => boolean,
): Promise<NamedZones | undefined | Interruption> {
  const { parties, self } = keys.roster;
  const [sent, received] = [parties.map(() => 0), parties.map(() => 0)];
  /** By sender and index. */
  const steps = parties.map(() => new Map<number, Uint8Array>());
  const link: Team['link'] = {
    self,
    masks: keys.masksFor(nonces),
    async send(to, message) {
      for (const party of to)
        await mailbox.post([party], { type: 'step', endMs, attempt, index: sent[party]++ }, message);
    },
    async receive(from) {
      const index = received[from]++;
      for (const deadlineMs = Date.now() + waitMs; !steps[from].has(index); mailbox.take()) {
        const letter = await mailbox.peek(deadlineMs);
        if (!letter) throw new Interruption(from);
        if (ends(letter)) throw new Interruption();
        if (letter.type === 'step' && letter.attempt === attempt)
          steps[letter.from].set(letter.index, letter.payload);
      }
      const message = steps[from].get(index)!;
      steps[from].delete(index);
      return message;
    },
  };
  try {
    return await part(new Team(link, [...parties.keys()]));
  } catch (error) {
    if (error instanceof Interruption) return error;
    throw error;
  }
}
