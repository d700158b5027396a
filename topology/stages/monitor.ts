import { z } from 'zod';
import { ByteReader, ByteWriter } from '../../common/bytes.js';
import type { Messages } from '../../connectors/formats/rows.js';
import { entriesOf, entryKey, type State } from '../change-log.js';
import type { Device } from '../monitoring/device.js';
import { Fleet } from '../monitoring/fleet.js';
import type { MonitorPlan } from '../monitoring/plan.js';
import { SenderReader } from '../monitoring/sender.js';
import type { Job } from '../pipeline/compile.js';
import { hasOperator } from '../pipeline/methods.js';
import type { DecodedReading } from '../readings/reading-decoder.js';
import type { Fault } from '../readings/rejection.js';
import { deviceKey } from '../updates/event.js';
import { FollowerStage } from './follower.js';
import { futureFault } from './partition-time.js';
import { SPREAD, type SpreadWatch } from './spread-watch.js';
import { GROUPS_PER_STEP, type StageContext } from './stage.js';

/** A device's state is published with each event, and otherwise this often while it sends. In a backlog, only this often. */
const [REFRESH_MS, BACKLOG_REFRESH_MS] = [10_000, 60_000];
const LOOK_MS = 1000;
/** So many readings in a row that go back in time are no accident. */
const BACKWARDS = 20;
const UNSORTED =
  "A device's readings go back in time, and the monitor takes them in the order in which they come. Sort them with the oldest first.";

export interface MonitorOptions {
  readonly restored?: State;
  /** Its input, and whether that is the only one. */
  readonly input: string;
  readonly isOnly: boolean;
  readonly spread?: SpreadWatch;
}

/** A request to learn afresh. */
export interface Relearning {
  readonly id: string;
  readonly device: string;
  readonly group?: string;
}

/** Watches each device of one partition. Beside the entries of Fleet, it has  ["relearned", device, group]  JSON text. */
export class MonitorStage extends FollowerStage {
  readonly fleet: Fleet;
  private readonly senders: SenderReader;
  /** By key, the id of the last request that it has followed. */
  private readonly relearned = new Map<string, string>();
  /** Devices whose state is to be published now. */
  private readonly urgent = new Set<Device>();
  private readonly advised = new Set<string>();
  private context!: StageContext;
  private refreshedAtMs = -Infinity;
  private lookedAtMs = -Infinity;
  /** News from a backlog waits for a refresh. */
  private isBehind = false;
  private lastMs = NaN;
  private backwards = 0;

  constructor(
    job: Job,
    private readonly plan: MonitorPlan,
    { restored = new Map(), input, isOnly, spread }: MonitorOptions,
  ) {
    super(job, restored, !hasOperator(job.pipeline));
    this.senders = new SenderReader(job.pipeline, isOnly);
    this.fleet = new Fleet(
      plan,
      job.windows.deviceExpiryMs,
      {
        event: (event) => this.context.emit({ type: 'event', event }),
        changed: (device, isNews) => {
          device.isPublished = false;
          if (isNews && this.context.writtenByMs === undefined) this.urgent.add(device);
          else this.isBehind ||= isNews;
        },
        added: (device) => spread?.isNews(device, input) && this.advise(SPREAD),
        forgotten: (device) => {
          this.urgent.delete(device);
          this.context.emit({ type: 'device', key: deviceKey(device.state()), state: null });
        },
      },
      this.log,
      restored,
    );
    for (const [parts, bytes] of entriesOf<[string, string | null]>(restored, 'relearned'))
      this.relearned.set(
        entryKey('relearned', ...parts),
        new ByteReader(bytes, 'A request to relearn').json(z.string()),
      );
  }

  private enter(context: StageContext): void {
    this.context = context;
    this.fleet.open();
  }

  private advise(text: string): void {
    if (this.advised.size < this.advised.add(text).size) this.context.emit({ type: 'advice', text });
  }

  override process(messages: Messages, context: StageContext): void {
    this.enter(context);
    super.process(messages, context);
  }

  override advanceTo(...given: Parameters<FollowerStage['advanceTo']>): void {
    this.enter(given[1]);
    super.advanceTo(...given);
  }

  protected take(reading: DecodedReading, _: unknown, context: StageContext): Fault | undefined {
    const { senders, messages, message } = this;
    const { nowMs, writtenByMs = nowMs } = context;
    const timeMs = senders.timeOf(reading, messages, message, nowMs);
    const fault =
      senders.read(reading, messages, message) ??
      (this.plan.hasClock ? futureFault(this.job.windows, timeMs, nowMs) : undefined) ??
      this.fleet.take(senders, reading.features, timeMs, writtenByMs);
    this.backwards = timeMs < this.lastMs ? this.backwards + 1 : timeMs > this.lastMs ? 0 : this.backwards;
    this.lastMs = timeMs;
    if (this.backwards === BACKWARDS) this.advise(UNSORTED);
    if (fault && !this.reports && fault.reason !== 'future-time')
      this.advise(`The monitor skips a reading, and all like it: ${fault.detail}.`);
    return fault;
  }

  private keyOf({ device, group }: Relearning): string {
    return entryKey('relearned', device, group ?? null);
  }

  hasFollowed(request: Relearning): boolean {
    return this.relearned.get(this.keyOf(request)) === request.id;
  }

  relearn(request: Relearning, context: StageContext): void {
    this.enter(context);
    this.fleet.relearn(request.device, request.group);
    this.relearned.set(this.keyOf(request), request.id);
    this.log.set(this.keyOf(request), () => new ByteWriter().json(request.id).finish());
  }

  /** The states of all devices are published by the next ticks. */
  refresh(): void {
    this.refreshedAtMs = -Infinity;
  }

  override finish(timeMs: number, context: StageContext): void {
    this.enter(context);
    super.finish(timeMs, context);
    this.refresh();
  }

  override tick(context: StageContext): boolean {
    const { urgent } = this;
    const { nowMs, isCaughtUp } = context;
    this.enter(context);
    super.tick(context);
    if (isCaughtUp && this.plan.silentAfterMs < Infinity && nowMs - this.lookedAtMs >= LOOK_MS) {
      this.lookedAtMs = nowMs;
      this.fleet.look(nowMs);
    }
    const isInBacklog = context.writtenByMs !== undefined && !isCaughtUp;
    if (this.isBehind && !isInBacklog) this.refresh();
    if (nowMs - this.refreshedAtMs >= (isInBacklog ? BACKLOG_REFRESH_MS : REFRESH_MS)) {
      this.refreshedAtMs = nowMs;
      this.isBehind = false;
      for (const device of this.fleet.all()) if (!device.isPublished) urgent.add(device);
    }
    let room = GROUPS_PER_STEP;
    for (const device of urgent) {
      if (room-- === 0) return true;
      const state = device.state();
      context.emit({ type: 'device', key: deviceKey(state), state });
      urgent.delete(device);
      device.isPublished = true;
    }
    return false;
  }
}
