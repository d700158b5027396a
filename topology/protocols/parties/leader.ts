// A window is settled by the first result that the leader writes to itself on the shared topic. Whoever
// restarts, the leader included, finds that result and publishes the same.
import { KafkaTrouble } from '../../../connectors/kafka/errors.js';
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

/** So that a party in a crash loop cannot hold one window for ever. */
const MAX_ATTEMPTS = 10;
const MOVED_ON =
  'The parties are past this window, and never settled it. To go back to it, all must take a new party.topic.';

const followersOf = ({ keys }: PartyContext): number[] => [...keys.roster.parties.keys()].slice(1);

const isResult = ({ endMs }: PartyContext, letter?: Letter): letter is LetterOf<'result'> =>
  letter?.type === 'result' && letter.from === LEADER && letter.endMs >= endMs;

/** The first result for this window or a later one. It stays in the mailbox. */
async function storedResult(
  context: PartyContext,
  deadlineMs: number,
): Promise<LetterOf<'result'> | undefined> {
  for (const { mailbox } = context; ; mailbox.take()) {
    const letter = await mailbox.peek(deadlineMs);
    if (!letter || isResult(context, letter)) return letter;
  }
}

export async function lead(context: PartyContext): Promise<Outcome> {
  const { mailbox, endMs, terms, timeoutMs } = context;
  let result = await storedResult(context, 0);
  if (!result) {
    const found = await settle(context);
    const outcome =
      typeof found === 'string' ? found : { ...found, labels: [...found.labels], ids: [...found.ids] };
    await mailbox.post([LEADER], { type: 'result', endMs, terms, outcome });
    result = await storedResult(context, Date.now() + timeoutMs);
    if (!result) throw new KafkaTrouble(`A result written to ${context.keys.roster.topic} has not appeared`);
  }
  if (result.endMs > endMs) return MOVED_ON;
  await mailbox.post(followersOf(context), {
    type: 'result',
    endMs,
    terms: result.terms,
    outcome: result.outcome,
  });
  mailbox.take();
  return outcomeOf(context, result);
}

async function settle(context: PartyContext): Promise<Outcome> {
  const { mailbox, endMs, timeoutMs, log } = context;
  let hasStalled = false;
  for (let attempts = 1; ; attempts++) {
    const attempt = freshNonce();
    const nonces = await callRoll(context, attempt);
    if (typeof nonces === 'string') return nonces;
    await mailbox.post(followersOf(context), { type: 'start', endMs, attempt, nonces });
    // A second answer to the call comes from a party that has restarted.
    const ends = (letter: Letter): boolean =>
      isResult(context, letter) || (letter.type === 'join' && letter.attempt === attempt);
    const played = await playAttempt(context, { attempt, nonces }, timeoutMs, ends);
    if (!(played instanceof Interruption)) return played!;

    // In a tree the silent party may itself be waiting for another. A roll call shows who is gone.
    const { silent } = played;
    if (silent !== undefined && hasStalled) return absence(context, [silent], timeoutMs);
    hasStalled ||= silent !== undefined;
    const party = nameOf(context, silent ?? (await mailbox.peek(0))!.from);
    if (attempts === MAX_ATTEMPTS) return `${MAX_ATTEMPTS} attempts were broken off, the last by ${party}.`;
    log.warn({ party }, 'A party restarted or fell silent in mid-protocol. Beginning again with new masks.');
  }
}

/** Each party's nonce, or why there can be no attempt. */
async function callRoll(context: PartyContext, attempt: string): Promise<string[] | string> {
  const { mailbox, endMs, terms, timeoutMs, log } = context;
  const followers = followersOf(context);
  await mailbox.post(followers, { type: 'call', endMs, attempt, terms });
  const nonces = [freshNonce()];
  const refusals = new Map<number, string>();
  for (const deadlineMs = Date.now() + timeoutMs; ; mailbox.take()) {
    const absent = followers.filter((party) => !nonces[party]);
    if (absent.length === 0) return nonces;
    const letter = await mailbox.peek(deadlineMs);
    if (!letter)
      return absent.map((party) => refusals.get(party)).find(Boolean) ?? absence(context, absent, timeoutMs);
    // Only the first result counts, so this reason is never published.
    if (isResult(context, letter)) return 'Another process of the leader settled the window.';
    if (letter.type === 'join' && letter.attempt === attempt) nonces[letter.from] = letter.nonce;
    if (letter.type !== 'decline' || letter.attempt !== attempt) continue;

    const name = nameOf(context, letter.from);
    const difference = differenceOf([`at ${nameOf(context, LEADER)}`, terms], [`at ${name}`, letter.terms]);
    if (!difference) return `${name} is past this window: it has no readings in it, or gave up waiting.`;
    // It may be mended and restarted in time, and then no window is lost.
    refusals.set(letter.from, `${name} was refused: ${difference}.`);
    log.warn({}, `${refusals.get(letter.from)} Waiting until party.timeout for it to be mended.`);
  }
}
