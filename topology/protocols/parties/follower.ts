import { BarycastError } from '../../../common/errors.js';
import type { Outcome } from '../../../operators/methods/graph/operator.js';
import {
  absence,
  freshNonce,
  Interruption,
  LEADER,
  nameOf,
  outcomeOf,
  playAttempt,
  type PartyContext,
} from './attempt.js';
import { differenceOf, type Letter, type LetterOf } from './letter.js';

/** Answers the leader until it sends this window's result, moves past the window, or falls silent. */
export async function follow(context: PartyContext): Promise<Outcome> {
  const { mailbox, keys, endMs } = context;
  // Longer than the leader waits for a third party, so that its result, which names that party, comes first.
  const waitMs = 2 * context.timeoutMs;
  const ends = (letter: Letter): boolean =>
    letter.from === LEADER && letter.endMs >= endMs && (letter.type === 'call' || letter.type === 'result');
  let deadlineMs = Date.now() + waitMs;
  let call: LetterOf<'call'> | undefined;
  let nonce: string | undefined;
  for (;;) {
    // Only the newest call is open, so none is answered until the topic is read to its end.
    const letter = await mailbox.peek(call ? 0 : deadlineMs);
    if (!letter) {
      if (!call) return absence(context, [LEADER], waitMs);
      nonce = await answer(context, call);
      call = undefined;
      continue;
    }
    if (letter.from === LEADER && letter.endMs > endMs)
      return `${nameOf(context, LEADER)} is past this window: it has no readings in it, or its result has left party.topic.`;
    mailbox.take();
    if (letter.from !== LEADER) continue;
    if (letter.type === 'result' && letter.endMs === endMs) return outcomeOf(context, letter);
    if (letter.type === 'result' && letter.endMs === call?.endMs) call = undefined;
    if (letter.type === 'call') call = letter;
    if (letter.type === 'start' && nonce && letter.nonces[keys.roster.self] === nonce) {
      // A nonce serves one attempt, even if its start comes twice.
      nonce = undefined;
      const played = await playAttempt(context, letter, waitMs, ends);
      if (played instanceof Interruption && played.silent !== undefined)
        return absence(context, [played.silent], waitMs);
    }
    deadlineMs = Date.now() + waitMs;
  }
}

/** Returns the nonce with which it joined, if it did. */
async function answer(
  context: PartyContext,
  { endMs, attempt, terms }: LetterOf<'call'>,
): Promise<string | undefined> {
  const difference = differenceOf(['here', context.terms], [`at ${nameOf(context, LEADER)}`, terms]);
  if (!difference && endMs === context.endMs) {
    const nonce = freshNonce();
    await context.mailbox.post([LEADER], { type: 'join', endMs, attempt, nonce });
    return nonce;
  }
  await context.mailbox.post([LEADER], { type: 'decline', endMs, attempt, terms: context.terms });
  // This stops the process, and not just the window, so that nothing is lost while the setting is mended.
  if (difference)
    throw new BarycastError('CONFIG', `The parties must agree: ${difference}. Change one, and restart.`);
  return undefined;
}
