// Follows births, data and deaths. The memory has an entry for each edge node and each device, under its name.
import { orFault, ProtobufFault } from '../protobuf/reader.js';
import type { DecodeLimits, FormatMemory } from '../rows.js';
import { type Payload, readPayload, timeOf } from './payload.js';
import {
  applyReports,
  forgetValues,
  type Interest,
  type KnownMetric,
  metricsOfBirth,
  reportsOf,
  type Snapshot,
  snapshotOf,
} from './sender.js';
import { type Address, nodeOf, senderOf } from './topic.js';

interface Entry {
  /** Null if its last birth could not be read, or none has come. */
  metrics: KnownMetric[] | null;
  /** Of its birth. A node's is its bdSeq, and a device's its seq. */
  readonly number: string | null;
  readonly bornMs: number | null;
  /** Its birth gave a wanted metric another alias or type. */
  readonly hasChanged: boolean;
  /** How often the node has been born, and has died. A device holds the counts that it last saw. */
  readonly births: number;
  deaths: number;
}

const UNBORN: Entry = { metrics: null, number: null, bornMs: null, hasChanged: false, births: 0, deaths: 0 };

const NO_BIRTH =
  'no birth of its sender has been read: ask the edge node for a rebirth (Node Control/Rebirth), ' +
  'and set source.repartition if births and data are in different partitions';
const BEFORE_BIRTH = 'it was sent before the last birth of its sender, which changed the aliases';

function bdSeqOf({ metrics }: Payload): string | null {
  const metric = metrics.find(({ name }) => name === 'bdSeq');
  return (metric?.long ?? metric?.int)?.toString() ?? null;
}

const layoutOf = (metrics: readonly KnownMetric[]): string =>
  JSON.stringify(metrics.map(({ name, alias, type }) => `${alias} ${type} ${name}`).sort());

export class Sessions {
  constructor(
    private readonly interest: Interest,
    private readonly limits: DecodeLimits,
  ) {}

  /** The readings that a message gives. `stampMs` is the time of one that has none. Throws a ProtobufFault. */
  read(address: Address, bytes: Buffer, stampMs: number, memory: FormatMemory): Iterable<Snapshot> {
    const [name, nodeName] = [senderOf(address), nodeOf(address)];
    const node = memory.get(nodeName) as Entry | undefined;
    // A node's entry must not expire before those of its devices.
    if (node && name !== nodeName) memory.set(nodeName, node);
    const own = memory.get(name) as Entry | undefined;
    const keep = (entry: Entry): void => {
      if (!memory.set(name, entry))
        throw new ProtobufFault('too-large', 'its partition already has limits.devices senders; raise it');
    };
    if (address.type === 'BIRTH')
      return this.birth(bytes, stampMs, name === nodeName, node ?? UNBORN, own, keep);

    const payload = readPayload(bytes, this.limits);
    if (address.type === 'DEATH') {
      const entry = own ?? (name === nodeName ? { ...UNBORN } : undefined);
      if (!entry || !(name === nodeName ? endsNode : endsDevice)(payload, entry)) return [];
      forgetValues(entry.metrics ?? []);
      if (name === nodeName) entry.deaths++;
      keep(entry);
      return [];
    }

    const { births, deaths } = node ?? UNBORN;
    // A node's birth starts a session, in which each of its devices must be born again.
    if (!own?.metrics || own.births !== births) throw new ProtobufFault('unparsable', NO_BIRTH);
    const reports = reportsOf(payload, timeOf(payload) || stampMs, own.metrics, this.limits);
    const isLive = payload.metrics.some(({ isHistorical }) => !isHistorical);
    if (own.hasChanged && isLive && timeOf(payload) < (own.bornMs ?? 0))
      throw new ProtobufFault('unparsable', BEFORE_BIRTH);
    if (own.deaths !== deaths) forgetValues(own.metrics);
    own.deaths = deaths;
    keep(own);
    return applyReports(own.metrics, reports);
  }

  private birth(
    bytes: Buffer,
    stampMs: number,
    isNode: boolean,
    node: Entry,
    earlier: Entry | undefined,
    keep: (entry: Entry) => void,
  ): Snapshot[] {
    const counts = { births: node.births + Number(isNode), deaths: node.deaths };
    const born = orFault(() => {
      const payload = readPayload(bytes, this.limits);
      const timeMs = sentTimeOf(payload) || stampMs;
      return { payload, timeMs, metrics: metricsOfBirth(payload, timeMs, this.interest, this.limits) };
    });
    if (born instanceof ProtobufFault) {
      // The old aliases may now mean other metrics.
      if (earlier) keep({ ...UNBORN, ...counts });
      throw born;
    }
    const { payload, timeMs, metrics } = born;
    keep({
      metrics,
      number: isNode ? bdSeqOf(payload) : (payload.seq?.toString() ?? null),
      bornMs: timeOf(payload) || null,
      hasChanged: earlier !== undefined && layoutOf(earlier.metrics ?? []) !== layoutOf(metrics),
      ...counts,
    });
    const snapshot = snapshotOf(metrics, timeMs);
    return snapshot.values.length > 0 ? [snapshot] : [];
  }
}

/** The payload's time, or else that of its newest metric. NaN if it has neither. */
export function sentTimeOf(payload: Payload): number {
  return (
    timeOf(payload) || payload.metrics.reduce((ms, metric) => Math.max(ms, timeOf(metric) || 0), 0) || NaN
  );
}

/** The broker sends a node's death when it notices, which may be after the node has connected again. */
function endsNode(death: Payload, { number }: Entry): boolean {
  return number === null || [number, null].includes(bdSeqOf(death));
}

/** Within one millisecond, only `seq`, which wraps at 256, tells whether the death came before the birth. */
function endsDevice(death: Payload, { bornMs, number }: Entry): boolean {
  const isEarlier =
    death.seq !== undefined && number !== null && ((Number(death.seq) - Number(number)) & 255) > 128;
  return !(timeOf(death) < (bornMs ?? 0) || (timeOf(death) === bornMs && isEarlier));
}
