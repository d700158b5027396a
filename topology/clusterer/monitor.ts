// The monitor on its own, for readings in memory.
import { z } from 'zod';
import { ByteReader, ByteWriter } from '../../common/bytes.js';
import { BarycastError } from '../../common/errors.js';
import { STANDARD_INPUT } from '../../connectors/files/standard-input.js';
import { memoryMessages, type ValuePicker } from '../../connectors/formats/records.js';
import { applyChanges, type State } from '../change-log.js';
import { MonitorPlan } from '../monitoring/plan.js';
import { compile } from '../pipeline/compile.js';
import { monitorOptions } from '../pipeline/monitor-options.js';
import { parseKeys } from '../pipeline/problems.js';
import {
  featuresSection,
  fieldOrValue,
  groupBySection,
  limitsSection,
  sourceSection,
  timeSection,
  topicName,
} from '../pipeline/sections.js';
import { settle } from '../pipeline/settle.js';
import { pickerOf } from '../pipeline/shaping.js';
import { MonitorStage } from '../stages/monitor.js';
import type { Output, StageContext } from '../stages/stage.js';
import type { DeviceState, MonitorEvent } from '../updates/event.js';

const FORMAT = 1;

const monitorSchema = z.strictObject({
  name: topicName.max(100).optional(),
  features: featuresSection,
  time: timeSection.optional(),
  device: fieldOrValue.optional(),
  groupBy: groupBySection.optional(),
  monitor: monitorOptions.prefault({}),
  limits: limitsSection.prefault({}),
});

/** The keys of a pipeline file that mean something for a monitor of readings in memory. */
export type MonitorDefinition = z.input<typeof monitorSchema>;

export class Monitor {
  private readonly stage: MonitorStage;
  private readonly pick: ValuePicker;
  private readonly saved: Map<string, Uint8Array>;

  /** @internal */
  constructor(
    private readonly definition: MonitorDefinition,
    restored: State = new Map(),
  ) {
    const rest = {
      source: sourceSection.parse({ file: STANDARD_INPUT }),
      seed: 1,
      sink: { format: 'json' as const },
    };
    const pipeline = settle({ ...parseKeys(monitorSchema, definition), ...rest }, { defaultName: 'monitor' });
    this.stage = new MonitorStage(compile(pipeline), new MonitorPlan(pipeline), {
      restored,
      input: '',
      isOnly: true,
    });
    this.pick = pickerOf(pipeline);
    this.saved = new Map(restored);
  }

  private run(work: (context: StageContext) => void): MonitorEvent[] {
    const outputs: Output[] = [];
    work({ nowMs: Date.now(), isCaughtUp: false, emit: (output) => void outputs.push(output) });
    for (const output of outputs) {
      // Every device has a first reading.
      if (output.type === 'rejection' && output.rejection.reason !== 'no-history')
        throw new BarycastError(
          'INPUT',
          `The reading cannot be used (${output.rejection.reason}): ${output.rejection.detail}.`,
        );
    }
    return outputs.flatMap((output) => (output.type === 'event' ? output.event : []));
  }

  /** Takes the next reading, and returns the events that it brings about. Throws if it cannot be used. */
  watch(reading: object): MonitorEvent[] {
    const messages = { ...memoryMessages(1, 1, () => this.pick(reading)), completeThroughMs: Infinity };
    return this.run((context) => {
      this.stage.process(messages, context);
      this.stage.finish(Infinity, context);
    });
  }

  /** Has a device forget its baseline. Returns the event that clears its alert, if it had one. */
  relearn(device: string, group?: string): MonitorEvent[] {
    if (!this.stage.fleet.all().some((one) => one.device === device && (group ?? one.group) === one.group))
      throw new BarycastError('INPUT', `The monitor knows no device ${JSON.stringify(device)}.`);
    return this.run((context) => this.stage.relearn({ id: '', device, group }, context));
  }

  devices(): DeviceState[] {
    return this.stage.fleet.all().map((device) => device.state());
  }

  /** All that it knows, with its definition, for `restoreMonitor`. */
  snapshot(): Uint8Array {
    applyChanges(this.saved, this.stage.takeChanges());
    const writer = new ByteWriter().uint32(FORMAT).json(this.definition).uint32(this.saved.size);
    for (const [key, bytes] of this.saved) writer.text(key).bytes(bytes);
    return writer.finish();
  }
}

export const createMonitor = (definition: MonitorDefinition): Monitor => new Monitor(definition);

export function restoreMonitor(snapshot: Uint8Array): Monitor {
  const reader = new ByteReader(snapshot, "A monitor's snapshot");
  reader.version(FORMAT);
  const definition = reader.json(z.looseObject({})) as MonitorDefinition;
  const state = new Map<string, Uint8Array>();
  for (let left = reader.uint32(); left > 0; left--) state.set(reader.text(), reader.bytes());
  reader.end();
  return new Monitor(definition, state);
}
