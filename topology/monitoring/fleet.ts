// The devices of one partition, and the clock by which they fall silent and are forgotten.
import { z } from 'zod';
import { ByteReader, ByteWriter } from '../../common/bytes.js';
import { type ChangeLog, entryKey, type State } from '../change-log.js';
import { senderOf } from '../readings/piece.js';
import type { Fault } from '../readings/rejection.js';
import { DeviceStore, type Shelf, tooManyDevices } from '../readings/shaping/device-store.js';
import type { MonitorEvent } from '../updates/event.js';
import { type Announce, Device } from './device.js';
import type { MonitorPlan } from './plan.js';
import { readDevice, StoredParts, writeDevice } from './stored-device.js';

const CLOCK_KEY = entryKey('fleet-clock');
/** For each feature. */
const ENTRY_FLOATS = 8;
/** Devices are looked at this often in the time that it takes one to fall silent, or to expire. */
const LOOKS = 20;

export interface Census {
  learning: number;
  watched: number;
  silent: number;
  alerts: number;
}

export interface FleetListener {
  event(event: MonitorEvent): void;
  /** Its state is no longer what was last published. `isNews` if more than time has passed. */
  changed(device: Device, isNews: boolean): void;
  added(device: Device): void;
  forgotten(device: Device): void;
}

const hasStepped = (fromMs: number, toMs: number, spanMs: number): boolean =>
  Math.floor((LOOKS * toMs) / spanMs) > Math.floor((LOOKS * fromMs) / spanMs);

export class Fleet {
  /**
   * Moves as fast as the devices' own times do, and never jumps with one of them. So it tells how long a device has been
   * silent among the others, whatever their clocks are set to.
   */
  private clockMs: number;
  private readonly store: DeviceStore;
  private readonly devices: Shelf<Device>;
  private readonly parts: StoredParts;
  /** Those that were stored under another baseline than the pipeline now names. */
  private readonly stale: Device[];

  constructor(
    private readonly plan: MonitorPlan,
    private readonly expiryMs: number,
    private readonly listener: FleetListener,
    private readonly log: ChangeLog,
    restored: State,
  ) {
    const clock = restored.get(CLOCK_KEY);
    this.clockMs = clock ? new ByteReader(clock, "A task's clock").json(z.number()) : NaN;
    this.parts = new StoredParts(log);
    this.store = new DeviceStore(plan.pipeline.limits.devices, expiryMs, log);
    this.devices = this.store.shelf('monitor', restored, {
      codec: { write: writeDevice, read: readDevice.bind(null, plan, restored) },
      onExpired: (device) => this.forget(device),
    });
    this.stale = this.all().filter(
      ({ digest, isRelearned }) => digest !== (isRelearned ? 0 : (plan.shared?.digest ?? 0)),
    );
  }

  all(): Device[] {
    return Array.from(this.devices.entries(), ([, device]) => device);
  }

  /** How many devices the next commit must write, and about how many bytes. */
  get changes(): { devices: number; bytes: number } {
    const devices = this.store.changes;
    return { devices, bytes: this.parts.bytes + devices * ENTRY_FLOATS * 8 * (1 + this.plan.space.dims) };
  }

  committed(): void {
    this.parts.bytes = 0;
  }

  private readonly announce: Announce = (event, device) => {
    const name = senderOf(device);
    if (event.type === 'learned') this.parts.saveBaseline(name, device.watcher!.baseline);
    if (event.type.startsWith('alert')) this.parts.save(name, 'alert', device.alert);
    this.listener.event(event);
    this.listener.changed(device, true);
  };

  /** Call it before anything else, once events can be taken. */
  open(): void {
    for (const device of this.stale.splice(0)) this.restart(device);
  }

  private restart(device: Device): void {
    this.parts.deleteAll(senderOf(device), device);
    device.begin(this.announce);
    this.devices.set(senderOf(device), device);
    this.listener.changed(device, true);
  }

  /** Has every device of this name learn afresh. False if there is none. */
  relearn(name: string, group?: string): boolean {
    const named = this.all().filter((one) => one.device === name && (group ?? one.group) === one.group);
    for (const device of named) this.restart(Object.assign(device, { isRelearned: true }));
    return named.length > 0;
  }

  private forget(device: Device): void {
    this.parts.deleteAll(senderOf(device), device);
    device.begin(this.announce);
    this.listener.forgotten(device);
  }

  /** `seenAtMs` is when the reading was known to be there, by the wall clock. */
  take(
    sender: Pick<Device, 'device' | 'group'>,
    features: Float64Array,
    timeMs: number,
    seenAtMs: number,
  ): Fault | undefined {
    const { plan, devices } = this;
    const name = senderOf(sender);
    const known = devices.getToChange(name);
    const device = known ?? new Device(plan, sender.device, sender.group);
    if (!known && !devices.set(name, device)) return tooManyDevices(plan.pipeline.limits.devices);
    if (!known) {
      device.begin(this.announce);
      this.listener.added(device);
    }

    const elapsedMs = known ? timeMs - device.heardMs : NaN;
    const isSteady = Math.abs(elapsedMs) <= Math.min(plan.silentAfterMs, this.expiryMs / 2);
    const fromMs = this.clockMs;
    device.claimMs = Math.min(
      timeMs,
      isSteady ? device.claimMs + elapsedMs : Number.isNaN(fromMs) ? timeMs : fromMs,
    );
    if (!(device.claimMs <= fromMs)) this.clockMs = device.claimMs;
    device.heardAtMs = this.clockMs;
    device.seenAtMs = seenAtMs;

    const sample = device.learner?.sample;
    device.take(features, timeMs, this.announce);
    if (sample && !device.learner) this.parts.deletePages(name, sample);
    else if (sample && sample.changed.length > 0) this.parts.savePages(name, sample);
    this.listener.changed(device, !known);
    if (this.clockMs !== fromMs && plan.hasClock) this.pass(fromMs);
    return undefined;
  }

  private readonly writeClock = (): Uint8Array => new ByteWriter().json(this.clockMs).finish();

  private pass(fromMs: number): void {
    const { clockMs, expiryMs } = this;
    const { silentAfterMs } = this.plan;
    this.log.set(CLOCK_KEY, this.writeClock);
    if (hasStepped(fromMs, clockMs, silentAfterMs))
      this.silence(({ heardAtMs }) => clockMs - heardAtMs > silentAfterMs);
    if (hasStepped(fromMs, clockMs, expiryMs)) this.store.expire(fromMs, clockMs);
  }

  /** The input is read to its end, so the wall clock shows who is silent. */
  look(nowMs: number): void {
    this.silence(({ seenAtMs }) => nowMs - seenAtMs > this.plan.silentAfterMs);
  }

  private silence(isSilent: (device: Device) => boolean): void {
    for (const [name, device] of this.devices.entries()) {
      if (device.isSilent || !isSilent(device)) continue;
      device.fallSilent(this.announce);
      this.devices.set(name, device);
    }
  }

  census(): Census {
    const census = { learning: 0, watched: 0, silent: 0, alerts: 0 };
    for (const [, { isSilent, watcher, alert }] of this.devices.entries()) {
      census[isSilent ? 'silent' : watcher ? 'watched' : 'learning']++;
      if (alert) census.alerts++;
    }
    return census;
  }
}
