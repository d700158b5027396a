import type { Clock } from '../../../common/clock.js';
import { KafkaTrouble } from '../../../connectors/kafka/errors.js';
import type { Windows } from '../../pipeline/windows.js';
import {
  dispensable,
  endOf,
  frontierOf,
  type InputState,
  UNHEARD,
  watermarkOf,
} from '../../stages/event-time.js';
import type { Announcement, Sender } from '../../stages/handoff.js';
import type { Peers, Posted } from './peers.js';

const SOONEST_LOOK_MS = 20;
const LATEST_LOOK_MS = 500;
/** A look takes time in proportion to the inputs, so among many, one look serves several commits. */
const REST_MS_PER_INPUT = 0.1;

export type Announced = Omit<Announcement, keyof Sender | 'type'>;

/** A look at the ends of the inputs, taken after the furthest of them had come to `frontierMs`. */
interface Check {
  readonly atMs: number;
  readonly frontierMs: number;
  readonly ends: ReadonlyMap<string, number>;
}

/**
 * Combines what the summarize tasks have committed into one watermark, and announces it to the solve stage. That
 * costs one record for each summaries partition when a window can close, and nothing while none can.
 *
 * A task that says it is idle may since have died, or not yet have seen a backfill that woke the others. So time
 * passes it by only once its partition's end was looked up after they had moved, and it has committed that far.
 * An announcement is true whoever makes it and however often, so the timekeeper has no state and needs no fence.
 */
export class Timekeeper {
  private announced = '';
  private check: Check | undefined;
  /** For each input that time may pass by, the last check that it met. */
  private readonly met = new Map<string, Check>();

  constructor(
    private readonly peers: Peers,
    private readonly windows: Windows,
    private readonly clock: Clock,
    private readonly announce: (announced: Announced) => Promise<void>,
    /** Set in a run to the end. What an earlier run said of its own end does not count. */
    private readonly endsAtMs?: number,
  ) {}

  /** Returns when `signal` fires, or when it has announced the end of the run. */
  async run(signal: AbortSignal, onTrouble: (error: KafkaTrouble) => void): Promise<void> {
    const { peers, clock } = this;
    let postedAtMs = clock.nowMs();
    while (!signal.aborted) {
      const posted = new AbortController();
      const wake = (): void => posted.abort();
      peers.onPost = wake;
      signal.addEventListener('abort', wake);
      try {
        if (await this.look()) return;
        await clock.sleep(Math.floor(REST_MS_PER_INPUT * peers.inputs.length), signal);
        // Tasks elsewhere cross a pane's end at about the same time as those here.
        const waitMs = peers.areAllLocal ? LATEST_LOOK_MS : (clock.nowMs() - postedAtMs) / 4;
        await clock.sleep(Math.min(LATEST_LOOK_MS, Math.max(SOONEST_LOOK_MS, waitMs)), posted.signal);
        if (posted.signal.aborted) postedAtMs = clock.nowMs();
      } catch (error) {
        if (!(error instanceof KafkaTrouble)) throw error;
        onTrouble(error);
        await clock.sleep(LATEST_LOOK_MS, signal);
      } finally {
        signal.removeEventListener('abort', wake);
      }
    }
  }

  /** Announces what has changed. True if every task has concluded, and all is said. */
  async look(): Promise<boolean> {
    const { peers, endsAtMs } = this;
    await peers.refresh();
    const posts = new Map(peers.inputs.map((input) => [input, peers.get(input)]));
    const { announcement, gist } = await this.reckon(posts);
    // The first may say nothing yet, but it shows at once whether we may write.
    if (gist !== this.announced) {
      // Solve must not hear of a watermark that would pass the readings of a new partition by.
      if (await peers.countPartitions()) return false;
      await this.announce(announcement);
      this.announced = gist;
    }
    return (
      endsAtMs !== undefined &&
      [...posts.values()].every((post) => post?.note.standing?.concludedAtMs === endsAtMs)
    );
  }

  private async reckon(
    posts: Map<string, Posted | undefined>,
  ): Promise<{ announcement: Announced; gist: string }> {
    const { windows, met } = this;
    const nowMs = this.clock.nowMs();
    const stateOf = (post: Posted | undefined, atMs: number): InputState =>
      stateAt(post, atMs, this.endsAtMs);
    const claims = [...posts.values()].map((post) => stateOf(post, nowMs));
    const [isDispensable, frontierMs] = [dispensable(claims, windows), frontierOf(claims)];
    const passed = new Set([...posts.keys()].filter((_, at) => isDispensable(claims[at])));
    for (const input of met.keys()) if (!passed.has(input)) met.delete(input);

    const horizonMs = [...posts.values()].reduce((ms, post) => Math.max(ms, horizonOf(post)), -Infinity);
    const given = (checkOf: (input: string) => Omit<Check, 'ends'> | undefined): ReturnType<typeof verdict> =>
      verdict(
        [...posts].map(([input, post]) => {
          const check = passed.has(input) ? checkOf(input) : undefined;
          return check
            ? { ...stateOf(post, check.atMs), allowedMs: check.frontierMs }
            : { ...stateOf(post, nowMs), silentMs: null };
        }),
        horizonMs,
        windows,
      );
    // The broker is asked only if its answer could make a difference.
    const hoped = given(() => ({ atMs: nowMs, frontierMs })).gist;
    if (hoped === given((input) => met.get(input)).gist) this.check = undefined;
    else this.check ??= { atMs: nowMs, frontierMs, ends: await this.peers.ends() };

    const { check } = this;
    const hasMet = (input: string): boolean =>
      posts.get(input)!.offset >= (check?.ends.get(input) ?? Infinity);
    for (const input of passed) if (hasMet(input)) met.set(input, check!);
    if ([...passed].every(hasMet)) this.check = undefined;
    return given((input) => met.get(input));
  }
}

function horizonOf(post: Posted | undefined): number {
  const standing = post?.note.standing;
  return standing?.horizonMs === null ? Infinity : (standing?.horizonMs ?? -Infinity);
}

function stateAt(post: Posted | undefined, nowMs: number, endsAtMs?: number): InputState {
  if (!post?.note.standing) return UNHEARD;
  const { watermarkMs, silentMs, atMs, ...rest } = post.note.standing;
  return {
    ...rest,
    endedAtMs: rest.endedAtMs === endsAtMs ? endsAtMs : null,
    watermarkMs: watermarkMs ?? -Infinity,
    silentMs: silentMs === null ? null : Math.max(0, silentMs + nowMs - atMs),
    allowedMs: -Infinity,
  };
}

/** An input that has ended does not hold back those that read on, and time goes no further than their readings. */
function watermarkAmong(inputs: InputState[]): number {
  const running = inputs.filter(({ endedAtMs }) => endedAtMs === null);
  const ended = inputs.find(({ endedAtMs }) => endedAtMs !== null);
  if (!ended || running.length === 0) return watermarkOf(inputs);
  return Math.min(watermarkOf(running), frontierOf(inputs), ended.endedAtMs!);
}

/** Two verdicts with the same gist close the same windows. None ends after `horizonMs`. */
function verdict(
  inputs: InputState[],
  horizonMs: number,
  windows: Windows,
): { announcement: Announced; gist: string } {
  const [watermarkMs, endedAtMs] = [watermarkAmong(inputs), endOf(inputs)];
  const isResting = watermarkMs >= horizonMs && inputs.every(({ silentMs }) => silentMs !== null);
  const readThroughMs = Math.min(watermarkMs, frontierOf(inputs));
  const gist = `${windows.paneOf(isResting ? horizonMs : watermarkMs)} ${endedAtMs} ${isResting} ${windows.paneOf(readThroughMs)}`;
  return {
    announcement: {
      watermarkMs: watermarkMs > -Infinity ? watermarkMs : null,
      endedAtMs,
      isResting,
      ...(readThroughMs > -Infinity && { readThroughMs }),
    },
    gist,
  };
}
