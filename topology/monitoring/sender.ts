// Whose reading it is, and when it was taken, for the monitor and for `barycast learn`.
import type { Messages } from '../../connectors/formats/rows.js';
import { hasClock, isRouted, nameOf, readsDevice } from '../pipeline/fields.js';
import type { Pipeline } from '../pipeline/schema.js';
import { fieldFault, NO_SINGLE_VALUE } from '../readings/missing-values.js';
import { type DecodedReading, MAX_GROUP_LENGTH } from '../readings/reading-decoder.js';
import { type Fault, KEYLESS } from '../readings/rejection.js';
import { textOfBytes } from '../readings/shaping/record-shaper.js';

const TOO_LONG: Fault = {
  reason: 'too-large',
  detail: `its device is longer than ${MAX_GROUP_LENGTH} characters`,
};

export class SenderReader {
  /** Of the last reading. */
  device = '';
  group: string | null = null;
  private readonly isNamed: boolean;
  private readonly readsKey: boolean;
  private readonly hasClock: boolean;

  /** `isOnly` if there is one partition, so that messages with no key can be one device's. */
  constructor(
    private readonly pipeline: Pipeline,
    private readonly isOnly: boolean,
  ) {
    this.isNamed = readsDevice(pipeline);
    this.readsKey = !this.isNamed && pipeline.source.topic !== undefined && !isRouted(pipeline);
    this.hasClock = hasClock(pipeline);
  }

  /** Where nothing names the device, it goes by its group, or else by the pipeline. */
  read({ device, group, waited }: DecodedReading, messages: Messages, index: number): Fault | undefined {
    const { pipeline } = this;
    if (this.readsKey)
      device = waited?.device ?? messages.plainKey?.(index) ?? textOfBytes(messages.key(index)) ?? '';
    if (device === '') {
      if (pipeline.device !== undefined)
        return fieldFault('missing-device', nameOf(pipeline.device), NO_SINGLE_VALUE);
      if (this.readsKey && !this.isOnly) return KEYLESS;
      device = group ?? pipeline.name;
    }
    // A NUL parts a device from its group in a stored name.
    this.device = group === null ? device : device.replaceAll('\0', '\uFFFD');
    this.group = group;
    return device.length > MAX_GROUP_LENGTH ? TOO_LONG : undefined;
  }

  /** 0 in a file that has no time. */
  timeOf({ timeMs }: DecodedReading, messages: Messages, index: number, nowMs: number): number {
    if (!this.hasClock) return 0;
    if (!Number.isNaN(timeMs)) return timeMs;
    const stampMs = messages.timestampMs(index);
    return Number.isNaN(stampMs) ? nowMs : stampMs;
  }
}
