import { randomUUID } from 'node:crypto';
import { BarycastError, refuse } from '../../../common/errors.js';
import { suggestion } from '../../../common/suggest.js';
import type { KafkaConnection } from '../../../connectors/kafka/connection.js';
import { readingTopics, topicsOf } from '../../pipeline/layout.js';
import type { Pipeline } from '../../pipeline/schema.js';
import { deviceCodec } from '../../updates/event-codec.js';
import type { DeviceState } from '../../updates/event.js';
import { withConnection } from '../connect.js';
import { controlIfAny } from '../state/control.js';
import { withPresentTopics } from '../state/matched-topics.js';
import { type RelearnRequest, writeRequest } from '../state/relearnings.js';

async function readDevices(kafka: KafkaConnection, pipeline: Pipeline): Promise<DeviceState[]> {
  const [topic, codec] = [topicsOf(pipeline).devices, deviceCodec(pipeline.sink.format)];
  // If the topic has grown, a device may be in two partitions.
  const states = new Map<string, DeviceState>();
  for (let partition = await kafka.admin.partitionCount(topic); partition-- > 0;) {
    for (const [key, bytes] of await kafka.readTable(topic, partition)) {
      try {
        states.set(key, codec.decode(bytes));
      } catch {
        // It is from before sink.format was changed.
      }
    }
  }
  return [...states.values()];
}

/** Has the monitor forget a device's baseline, and learn from the readings that arrive from now on. */
export async function relearnDevice(written: Pipeline, device: string, group?: string): Promise<void> {
  if (!written.monitor) refuse('This pipeline has no "monitor", so it learns no baseline.');
  if (!written.source.topic) refuse('This pipeline reads a file, so each run learns afresh.');
  await withConnection(written, async (kafka) => {
    const pipeline = await withPresentTopics(kafka, written);
    const control = await controlIfAny(kafka, pipeline);
    if (!control)
      throw new BarycastError('STATE', 'The pipeline has not run yet, so there is nothing to forget.');
    const known = await readDevices(kafka, pipeline);
    const named = known.filter((one) => one.device === device && (group ?? one.group) === one.group);
    if (named.length === 0) {
      const where = group === undefined ? '' : ` in the group ${JSON.stringify(group)}`;
      const hint = suggestion(
        device,
        known.map((one) => one.device).filter((name) => name !== device),
      );
      throw new BarycastError(
        'INPUT',
        `The monitor knows no device ${JSON.stringify(device)}${where}.${hint} Those that it knows are in the topic ${topicsOf(pipeline).devices}.`,
      );
    }
    if (named.length > 1)
      refuse(
        `There is a device ${JSON.stringify(device)} in ${named.length} groups, such as ${JSON.stringify(named[0].group)}. Choose one with --group.`,
      );
    const offsets: RelearnRequest['offsets'] = {};
    for (const topic of readingTopics(pipeline))
      offsets[topic] = (await kafka.admin.offsets(topic)).map(({ end }) => end);
    await writeRequest(kafka, pipeline, control, {
      id: randomUUID(),
      device,
      group: named[0].group,
      offsets,
    });
  });
}
