// One device: it learns, is watched, and falls silent.
import { type Baseline, floats } from '../../operators/monitoring/baseline.js';
import { Learner } from '../../operators/monitoring/learning/learner.js';
import { Sample } from '../../operators/monitoring/learning/sample.js';
import { CHANGED, CLEARED, RAISED, Watcher } from '../../operators/monitoring/watcher.js';
import type { DeviceState, MonitorEvent, OpenAlert } from '../updates/event.js';
import type { MonitorPlan } from './plan.js';

/** One gap, or one wrong time, counts for no more than this share of a learning period. */
const MOST_OF_PERIOD = 0.25;
/** Where no silence is defined, a gap of more usual steps than this is no time in a mode. */
const MOST_STEPS = 20;

export type Announce = (event: MonitorEvent, device: Device) => void;

type Details<Event = MonitorEvent> = Event extends MonitorEvent
  ? Omit<Event, Exclude<keyof Extract<MonitorEvent, { type: 'silent' }>, 'type'>> & { mode?: number }
  : never;

export class Device {
  readings = 0;
  /** The time of its last reading. */
  heardMs = 0;
  /** The later of its last two readings' times, so that one which is out of order feigns no silence. */
  newestMs = 0;
  /** For how long it has learned. */
  learnedMs = 0;
  /** When it entered its mode. */
  sinceMs = 0;
  alerts = 0;
  alert: OpenAlert | null = null;
  isSilent = false;
  /** Its state is as it was last published. Not stored, since that may have been before the checkpoint. */
  isPublished = false;
  /** It was told to learn afresh, and so keeps a baseline of its own beside a file's. */
  isRelearned = false;
  /** Of the shared baseline that it is watched by, or 0. */
  digest = 0;
  /** For each mode, milliseconds and then readings. */
  spent: number[] = [];
  /** It has one of these two. */
  learner: Learner | undefined;
  watcher: Watcher | undefined;
  private names: (string | null)[] | undefined;

  /** The fleet's clock and the wall clock when it was last heard, and the time that it claims on the former. */
  heardAtMs = 0;
  seenAtMs = 0;
  claimMs = 0;

  constructor(
    private readonly plan: MonitorPlan,
    readonly device: string,
    readonly group: string | null,
  ) {}

  /** Forgets all that it has learned. */
  begin(announce: Announce): void {
    const { shared, space, sampleRows } = this.plan;
    if (this.alert) this.clear(this.heardMs, null, announce);
    this.learnedMs = this.digest = 0;
    this.learner = this.watcher = undefined;
    this.spent = [];
    if (!shared || this.isRelearned) this.learner = new Learner(new Sample(space.dims, sampleRows));
    else this.watchBy(shared.baseline, shared.digest);
  }

  watchBy(baseline: Baseline, digest = 0): Watcher {
    this.learner = this.names = undefined;
    this.digest = digest;
    this.spent = floats(2 * baseline.modes.length);
    this.watcher = new Watcher(baseline, this.plan.tuning);
    if (baseline.modes.length === 1) this.watcher.begin(0);
    return this.watcher;
  }

  take(features: Float64Array, timeMs: number, announce: Announce): void {
    const { plan, watcher } = this;
    const elapsedMs = this.readings === 0 ? 0 : timeMs - this.heardMs;
    if (this.readings > 0 && timeMs - this.newestMs > plan.silentAfterMs) this.fallSilent(announce);
    this.newestMs = this.readings > 0 ? Math.max(this.heardMs, timeMs) : timeMs;
    const gapMs = this.readings++ === 0 ? Infinity : plan.gapOf(elapsedMs);
    this.heardMs = timeMs;
    const wasSilent = this.isSilent;
    this.isSilent = false;
    if (wasSilent) this.tell({ type: 'resumed' }, timeMs, announce);

    const point = plan.pointOf(features);
    if (!watcher) return this.learn(point, gapMs, elapsedMs, announce);
    const before = watcher.mode;
    if (before >= 0) this.spend(before, elapsedMs, gapMs);
    const news = watcher.watch(point, gapMs);
    if (news === 0) return;
    if (news & CHANGED) {
      this.sinceMs = timeMs;
      this.tell({ type: 'mode-changed', previousMode: before < 0 ? null : before }, timeMs, announce);
    }
    if (news & RAISED) {
      const { score, detector } = watcher;
      const causes = plan.causesOf(detector, features);
      this.alert = { id: ++this.alerts, since: this.textOf(timeMs), score, causes };
      this.tell(
        { type: 'alert-raised', alert: this.alerts, mode: detector.nearest, score, causes },
        timeMs,
        announce,
      );
    }
    if (news & CLEARED) this.clear(timeMs, watcher.score, announce);
  }

  /** A reading that is out of order takes back the time that the one before it added. */
  private spend(mode: number, elapsedMs: number, gapMs: number): void {
    const { spent, plan } = this;
    if (spent[2 * mode + 1]++ === 0 && this.sinceMs === 0) this.sinceMs = this.heardMs - elapsedMs;
    const isGap =
      plan.silentAfterMs < Infinity
        ? Math.abs(elapsedMs) > plan.silentAfterMs
        : this.watcher!.detector.stepsIn(gapMs) > MOST_STEPS;
    if (!isGap) spent[2 * mode] += elapsedMs;
  }

  private learn(point: Float64Array, gapMs: number, elapsedMs: number, announce: Announce): void {
    const { plan, heardMs } = this;
    const learner = this.learner!;
    const mostMs = MOST_OF_PERIOD * plan.learn.ms;
    if (learner.readings > 0) this.learnedMs += Math.max(-mostMs, Math.min(mostMs, elapsedMs));
    learner.add(point, gapMs);
    if (learner.readings < plan.learn.readings || this.learnedMs < plan.learn.ms) return;
    const baseline = learner.baseline();
    const watcher = this.watchBy(baseline);
    watcher.detector.judge(point, Infinity);
    watcher.begin(watcher.detector.nearest, true);
    this.sinceMs = heardMs;
    const modes = baseline.modes.map(({ centre }) => plan.positionOf(centre));
    this.tell(
      {
        type: 'learned',
        features: plan.features,
        modes,
        modeNames: plan.namesOf(baseline),
        ...plan.review(baseline),
      },
      heardMs,
      announce,
    );
  }

  /** The event has the time at which the silence became too long, however much later that is noticed. */
  fallSilent(announce: Announce): void {
    if (this.isSilent) return;
    this.isSilent = true;
    this.tell({ type: 'silent' }, this.newestMs + this.plan.silentAfterMs, announce);
  }

  private clear(timeMs: number, score: number | null, announce: Announce): void {
    this.alert = null;
    this.tell({ type: 'alert-cleared', alert: this.alerts, score }, timeMs, announce);
  }

  private textOf(timeMs: number): string | null {
    return this.plan.hasClock ? new Date(timeMs).toISOString() : null;
  }

  private about(): Pick<DeviceState, 'pipeline' | 'device' | 'group'> {
    const { device, group } = this;
    return { pipeline: this.plan.pipeline.name, device, ...(group !== null && { group }) };
  }

  private inMode(mode = this.watcher?.mode ?? -1): Pick<DeviceState, 'mode' | 'modeName'> {
    if (mode < 0) return { mode: null, modeName: null };
    return { mode, modeName: (this.names ??= this.plan.namesOf(this.watcher!.baseline))[mode] };
  }

  private tell({ type, mode, ...details }: Details, timeMs: number, announce: Announce): void {
    const {
      readings: reading,
      plan: { generation },
    } = this;
    const event = {
      ...this.about(),
      time: this.textOf(timeMs),
      type,
      ...this.inMode(mode),
      ...details,
      reading,
      generation,
    };
    announce(event as MonitorEvent, this);
  }

  state(): DeviceState {
    const { plan, learner, watcher, spent } = this;
    const { readings, ms } = plan.learn;
    const inMode = this.inMode();
    return {
      ...this.about(),
      state: watcher ? 'watched' : 'learning',
      progress: learner
        ? Math.max(0, Math.min(learner.readings / readings, ms ? this.learnedMs / ms : 1, 1))
        : 1,
      silent: this.isSilent,
      lastHeard: this.textOf(this.newestMs),
      readings: this.readings,
      ...inMode,
      since: inMode.mode === null ? null : this.textOf(this.sinceMs),
      alert: this.alert,
      modes: (watcher?.baseline.modes ?? []).map(({ centre }, id) => ({
        id,
        name: this.inMode(id).modeName,
        centre: plan.positionOf(centre),
        seconds: plan.hasClock ? Math.max(0, spent[2 * id]) / 1000 : 0,
        readings: spent[2 * id + 1],
      })),
      generation: plan.generation,
    };
  }
}
