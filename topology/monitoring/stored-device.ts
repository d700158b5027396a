// A device in a checkpoint. What changes with each reading is its entry of DeviceStore:
//   format: uint32 | floats: the numbers below, then those of its learner or its watcher
// What seldom changes is in parts,  ["monitor", name, part]:  "baseline" and "alert" as JSON text, and a sample's pages by number.
import { ByteReader, ByteWriter } from '../../common/bytes.js';
import { type Baseline, baselineShape } from '../../operators/monitoring/baseline.js';
import { Learner } from '../../operators/monitoring/learning/learner.js';
import { Sample } from '../../operators/monitoring/learning/sample.js';
import { type ChangeLog, entryKey, type State } from '../change-log.js';
import type { Entry } from '../readings/shaping/device-store.js';
import { openAlertShape } from '../updates/event.js';
import { Device } from './device.js';
import type { MonitorPlan } from './plan.js';

const FORMAT = 1;
const JSON_FLOAT_BYTES = 20;
const WHAT = "A monitored device's state";
const NUMBERS = [
  'readings',
  'heardMs',
  'newestMs',
  'learnedMs',
  'sinceMs',
  'alerts',
  'digest',
  'heardAtMs',
  'seenAtMs',
  'claimMs',
] as const;
const [SILENT, RELEARNED, ALERTING, LEARNING, DATED] = [1, 2, 4, 8, 16];

const partKey = (name: string, part: string | number): string => entryKey('monitor', name, part);

export function writeDevice({ value: device, heardMs }: Entry<Device>): Uint8Array {
  const { learner, watcher } = device;
  const numbers: number[] = NUMBERS.map((key) => device[key]);
  const flags = SILENT * +device.isSilent + RELEARNED * +device.isRelearned + (device.alert ? ALERTING : 0);
  numbers.push(flags + (learner ? LEARNING : 0) + (heardMs === null ? 0 : DATED), heardMs ?? 0);
  if (learner) {
    const { offered, kept, threshold } = learner.sample.state;
    numbers.push(learner.readings, offered, kept, threshold);
  }
  const all = numbers.concat(learner?.rest ?? device.spent);
  watcher?.save(all);
  // As ByteWriter would, in one piece of memory and not five: every device that was heard is written at each commit.
  const bytes = Buffer.allocUnsafe(8 + 8 * all.length);
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  view.setUint32(0, FORMAT, true);
  view.setUint32(4, all.length, true);
  for (let at = 0; at < all.length; at++) view.setFloat64(8 + 8 * at, all[at], true);
  return bytes;
}

/** A device whose shared baseline is no longer the plan's comes back with neither a learner nor a watcher. */
export function readDevice(
  plan: MonitorPlan,
  restored: State,
  bytes: Uint8Array,
  name: string,
): Entry<Device> {
  const reader = new ByteReader(bytes, WHAT);
  reader.version(FORMAT);
  const numbers = [...reader.floats()];
  const part = (key: string | number): ByteReader => {
    reader.expect(restored.has(partKey(name, key)), 'a part of it is gone');
    return new ByteReader(restored.get(partKey(name, key))!, WHAT);
  };
  const cut = plan.pipeline.groupBy === undefined ? name.length : name.indexOf('\0');
  const device = new Device(plan, name.slice(0, cut), cut < name.length ? name.slice(cut + 1) : null);
  numbers.splice(0, NUMBERS.length).forEach((value, at) => (device[NUMBERS[at]] = value));
  const [flags, heardMs] = numbers.splice(0, 2);
  [device.isSilent, device.isRelearned] = [Boolean(flags & SILENT), Boolean(flags & RELEARNED)];
  if (flags & ALERTING) device.alert = part('alert').json(openAlertShape);

  if (flags & LEARNING) {
    const [readings, offered, kept, threshold] = numbers.splice(0, 4);
    const pages: DataView[] = [];
    for (let page; (page = restored.get(partKey(name, pages.length)));)
      pages.push(new DataView(page.buffer, page.byteOffset, page.byteLength));
    device.learner = new Learner(
      new Sample(plan.space.dims, plan.sampleRows, { offered, kept, threshold }, pages),
    );
    reader.expect(device.learner.restore(readings, numbers), 'its sample is not whole');
  } else if (device.digest === 0 || device.digest === plan.shared?.digest) {
    const baseline = device.digest === 0 ? part('baseline').json(baselineShape) : plan.shared!.baseline;
    const watcher = device.watchBy(baseline, device.digest);
    device.spent = numbers.splice(0, device.spent.length);
    reader.expect(
      baseline.scale.length === plan.space.dims && watcher.restore(numbers),
      'it has other features',
    );
  }
  return { value: device, heardMs: flags & DATED ? heardMs : null };
}

/** Keeps the parts in a log up to date. */
export class StoredParts {
  /** Roughly how much of them the next commit must write. */
  bytes = 0;

  constructor(private readonly log: ChangeLog) {}

  savePages(name: string, { pages, changed, pageBytes }: Sample): void {
    for (const number of changed.splice(0)) {
      if (this.log.set(partKey(name, number), () => new Uint8Array(pages[number].buffer)))
        this.bytes += pageBytes;
    }
  }

  deletePages(name: string, { pages }: Sample): void {
    for (const number of pages.keys()) this.log.delete(partKey(name, number));
  }

  /** Null deletes it. */
  save(name: string, part: 'baseline' | 'alert', value: object | null): void {
    if (value) this.log.set(partKey(name, part), () => new ByteWriter().json(value).finish());
    else this.log.delete(partKey(name, part));
  }

  saveBaseline(name: string, baseline: Baseline): void {
    const dims = baseline.scale.length;
    this.bytes += JSON_FLOAT_BYTES * baseline.modes.length * dims * (dims / 2 + 6);
    this.save(name, 'baseline', baseline);
  }

  deleteAll(name: string, { learner }: Device): void {
    if (learner) this.deletePages(name, learner.sample);
    this.save(name, 'baseline', null);
    this.save(name, 'alert', null);
  }
}
