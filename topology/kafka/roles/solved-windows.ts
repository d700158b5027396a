import { partitionOfKey } from '../../../connectors/kafka/client.js';
import { KafkaTrouble } from '../../../connectors/kafka/errors.js';
import { RetryLogLevel } from '../../../connectors/kafka/retry-log-level.js';
import { groupIdOf } from '../../pipeline/topics.js';
import { inputName } from '../../stages/handoff.js';
import { type ModelFinder, NOT_YET } from '../../stages/labelling.js';
import { ModelShelf } from '../../stages/model-shelf.js';
import { readUpdates } from '../clients/read-updates.js';
import { sinkOf } from '../clients/tail.js';
import type { Runtime } from '../engine/role.js';
import { COMPLAIN_EVERY_MS } from '../engine/task-input.js';
import { Peers, type Posted } from './peers.js';

const LOOK_EVERY_MS = 200;
/** Older models that are in use stay for this many times as long as it took to read them, and then others get a turn. */
const TURN = 10;

/** Where a score task is in its input. */
export interface Place {
  readonly input: string;
  readonly offset: number;
}

/** The offset notes at one time, and a shelf that was given every update that they vouch for. */
interface View {
  readonly summarize: ReadonlyMap<string, Posted | undefined>;
  /** By partition of the summaries topic. */
  readonly solve: readonly ({ settledMs: number; endedAtMs?: number } | undefined)[];
  readonly shelf: ModelShelf;
}

/**
 * What the other stages have published, for the score tasks of one process. It holds the newest models. For a reading
 * that needs an older one, it reads the sink again, and holds a second stretch of models from there on.
 */
export class SolvedWindows {
  private readonly peers: Record<'summarize' | 'solve', Peers>;
  private readonly positions: number[] = [];
  private live: View;
  private older: (View & { staysUntilMs: number; isUsed: boolean }) | undefined;
  /** The earliest pane whose model was not at hand since the last look. */
  private wantedMs = Infinity;

  constructor(
    private readonly runtime: Runtime,
    inputs: Record<string, number>,
  ) {
    const { kafka, job, control, summariesPartitions } = runtime;
    const { name, limits } = job.pipeline;
    const peersOf = (stage: 'summarize' | 'solve', topics: Record<string, number>): Peers =>
      new Peers(kafka.admin, groupIdOf(name, stage), control.generation, topics);
    this.peers = {
      summarize: peersOf('summarize', inputs),
      solve: peersOf('solve', { [job.layout.names.summaries]: summariesPartitions }),
    };
    this.live = { summarize: new Map(), solve: [], shelf: new ModelShelf(limits.modelBytes / 2) };
  }

  /** What the summarize task of an input last committed. */
  summarized(input: string): Posted | undefined {
    return this.live.summarize.get(input);
  }

  /** Every task of both stages is known to have finished one and the same run to the end. */
  get hasEnded(): boolean {
    const { summarize, solve } = this.live;
    const ends = new Set([
      ...[...summarize.values()].map((post) => post?.note.standing?.concludedAtMs),
      ...solve.map((note) => note?.endedAtMs),
    ]);
    return ends.size === 1 && !ends.has(undefined);
  }

  /** Whether all of the group's windows that end by `paneMs` have been published, or never will be. */
  isSettled(group: string | null, paneMs: number, place: Place, view = this.live): boolean {
    const { job, summariesPartitions: partitions } = this.runtime;
    const note = view.solve[partitions > 1 ? partitionOfKey(group ?? job.pipeline.name, partitions) : 0];
    if (!note || paneMs <= note.settledMs) return note !== undefined;
    // The end of a run vouches only for what that run read, since older readings may be sent after it.
    const post = view.summarize.get(place.input);
    return (
      paneMs <= (note.endedAtMs ?? -Infinity) &&
      post?.note.standing?.concludedAtMs === note.endedAtMs &&
      place.offset <= post!.offset
    );
  }

  before(group: string | null, paneMs: number, place: Place): ReturnType<ModelFinder> {
    const { live, older } = this;
    if (!this.isSettled(group, paneMs, place)) return NOT_YET;
    let model = live.shelf.before(group, paneMs);
    if (model === NOT_YET && older && this.isSettled(group, paneMs, place, older)) {
      model = older.shelf.before(group, paneMs);
      older.isUsed ||= model !== NOT_YET;
    }
    if (model === NOT_YET) this.wantedMs = Math.min(this.wantedMs, paneMs);
    return model;
  }

  /** Looks until `signal` fires, and waits out passing trouble. */
  async follow(signal: AbortSignal): Promise<void> {
    const { clock, log } = this.runtime;
    const retries = new RetryLogLevel();
    for (let complainedAtMs = -Infinity; !signal.aborted; await clock.sleep(LOOK_EVERY_MS, signal)) {
      try {
        await this.look(signal);
        retries.succeeded();
      } catch (error) {
        if (!(error instanceof KafkaTrouble)) throw error;
        if (retries.levelOf(error) !== 'warn' || clock.nowMs() - complainedAtMs < COMPLAIN_EVERY_MS) continue;
        complainedAtMs = clock.nowMs();
        log.warn({ stage: 'score' }, `${error.message}. Trying again.`);
      }
    }
  }

  /** False until the first look has succeeded. */
  get hasLooked(): boolean {
    return this.live.solve.length > 0;
  }

  private async look(signal: AbortSignal): Promise<void> {
    const { peers, live, runtime } = this;
    await Promise.all([peers.summarize.refresh(), peers.solve.refresh()]);
    const summarize = new Map(peers.summarize.inputs.map((input) => [input, peers.summarize.get(input)]));
    const solve = Array.from({ length: runtime.summariesPartitions }, (_, partition) => {
      const solved = peers.solve.get(inputName(runtime.job.layout.names.summaries, partition))?.note.solved;
      return solved && { ...solved, settledMs: solved.settledMs ?? -Infinity };
    });
    // The notes are read first, so the sink then has all that they speak of.
    if (JSON.stringify(solve) !== JSON.stringify(live.solve))
      await this.fill(live.shelf, this.positions, signal);
    if (signal.aborted) return;
    this.live = { summarize, solve, shelf: live.shelf };
    await this.fetchOlder(signal);
  }

  private async fetchOlder(signal: AbortSignal): Promise<void> {
    const { older, wantedMs } = this;
    const { clock, job } = this.runtime;
    const startedAtMs = clock.nowMs();
    const isTaken = older?.isUsed && startedAtMs < older.staysUntilMs;
    if (older) older.isUsed = false;
    if (wantedMs === Infinity || isTaken) return;
    this.older = undefined;
    const shelf = new ModelShelf(job.pipeline.limits.modelBytes / 2, wantedMs);
    await this.fill(shelf, [], signal);
    if (signal.aborted) return;
    const staysUntilMs = clock.nowMs() + TURN * (clock.nowMs() - startedAtMs);
    this.older = { ...this.live, shelf, staysUntilMs, isUsed: true };
    this.wantedMs = Infinity;
  }

  private async fill(shelf: ModelShelf, positions: number[], signal: AbortSignal): Promise<void> {
    const { kafka, job, control, log } = this.runtime;
    const options = { untilEnd: true, awaitsOpen: true, positions, signal, log };
    for await (const update of readUpdates(kafka, sinkOf(job.pipeline), options)) {
      // An update from before a reset may have other features.
      if (update.generation >= control.generation && update.window) shelf.add(update);
    }
  }
}
