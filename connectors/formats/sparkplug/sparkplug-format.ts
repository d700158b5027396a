import { refuse } from '../../../common/errors.js';
import type { Format } from '../format.js';
import { orFault, ProtobufFault } from '../protobuf/reader.js';
import {
  type DecodeLimits,
  type Decoder,
  type FieldRef,
  type FormatMemory,
  type MessageFacts,
} from '../rows.js';
import { treeReader } from '../tree.js';
import { readPayload, timeOf, writePayload } from './payload.js';
import { EVERYTHING, interestIn, metricsOfBirth, type Snapshot, snapshotOf } from './sender.js';
import { sentTimeOf, Sessions } from './session.js';
import { type Address, birthTopic, nodeOf, senderOf, topicOf } from './topic.js';

const NO_TOPIC =
  'its MQTT topic, such as spBv1.0/group/DDATA/node/device, is unknown: have the bridge put it in the key, ' +
  'or in a header with "topic" in its name';

/** For what is only looked at, and not read. */
const SAMPLE_LIMITS: DecodeLimits = { messageBytes: 8 << 20, depth: 64, arrayLength: 100_000 };

function recordOf({ timeMs, values }: Snapshot, address?: Address): Record<string, unknown> {
  return {
    ...(address && { group: address.group, node: address.node, device_id: address.device }),
    ...Object.fromEntries(values),
    time: Number.isNaN(timeMs) ? undefined : new Date(timeMs),
    device: address && senderOf(address),
  };
}

/** Throws a ProtobufFault, and only before the first record. */
function* recordsOf(
  sessions: Sessions,
  bytes: Buffer,
  message: MessageFacts | undefined,
  memory: FormatMemory,
): Generator<Record<string, unknown>> {
  const topic = topicOf(message);
  if (!topic) throw new ProtobufFault('unparsable', NO_TOPIC);
  if (topic === 'control') return;
  for (const snapshot of sessions.read(topic, bytes, message!.timestampMs(), memory))
    yield recordOf(snapshot, topic);
}

function decoder(fields: readonly FieldRef[], limits: DecodeLimits): Decoder {
  const [sessions, readTree] = [new Sessions(interestIn(fields), limits), treeReader(fields, limits)];
  return (bytes, start, end, sink) => {
    let isEmpty = true;
    const fault = orFault(() => {
      for (const record of recordsOf(sessions, bytes.subarray(start, end), sink.message, sink.memory!)) {
        isEmpty = false;
        readTree(record, sink);
      }
    });
    if (fault) sink.unreadable(fault.reason, fault.message);
    else if (isEmpty) sink.leaveOut?.();
  };
}

export const sparkplugFormat: Format = {
  title: 'Sparkplug B',
  supplies: { time: 'time', device: 'device' },
  remembers(bytes, message, limits) {
    const topic = topicOf(message);
    if (!topic || topic === 'control') return undefined;
    const isNode = topic.device === undefined;
    const payload = orFault(() => readPayload(bytes, limits));
    // A node's death was written when it connected. A birth that cannot be read must still undo the one before.
    const isTimed = !(payload instanceof ProtobufFault) && !(isNode && topic.type === 'DEATH');
    return {
      sender: nodeOf(topic),
      timeMs: isTimed ? sentTimeOf(payload) || message.timestampMs() : NaN,
      rank: { BIRTH: isNode ? 0 : 1, DATA: 2, DEATH: 3 }[topic.type],
    };
  },
  open({ each }) {
    if (each !== undefined)
      refuse('source.each has no use with sparkplug, which gives metrics by name itself.');
    return {
      decoder,
      parse(bytes, limits) {
        const record = orFault(() => {
          const payload = readPayload(bytes, limits);
          return recordOf(
            snapshotOf(metricsOfBirth(payload, timeOf(payload), EVERYTHING, limits), timeOf(payload)),
          );
        });
        return record instanceof ProtobufFault ? undefined : record;
      },
      encode: ({ fields }) => writePayload(fields),
      spoil: (text) => `? ${text}`,
      keyOf: (device = '') => birthTopic(device),
    };
  },
};

/** Whether the message has a Sparkplug topic and, unless it is a command or a host's state, a payload to match. */
export function looksLikeSparkplug(bytes: Buffer, message: MessageFacts): boolean {
  const topic = topicOf(message);
  if (topic === 'control') return true;
  return topic !== undefined && !(orFault(() => readPayload(bytes, SAMPLE_LIMITS)) instanceof ProtobufFault);
}

/** For `init`: takes messages in order, and gives each one's records with all their metrics, or none if it cannot be read. */
export function sparkplugSampler(limits: DecodeLimits): (bytes: Buffer, message: MessageFacts) => object[] {
  const [sessions, entries] = [new Sessions(EVERYTHING, limits), new Map<string, unknown>()];
  const memory: FormatMemory = {
    get: (name) => entries.get(name),
    set: (name, value) => Boolean(entries.set(name, value)),
    delete: (name) => void entries.delete(name),
  };
  return (bytes, message) => {
    const records: object[] = [];
    orFault(() => {
      for (const record of recordsOf(sessions, bytes, message, memory))
        if (records.length < 100) records.push(record);
    });
    return records;
  };
}
