import { BarycastError } from '../../../common/errors.js';
import type { KafkaAdmin, TopicSpec } from '../../../connectors/kafka/admin.js';
import { isCentral, isLocal } from '../../pipeline/compile.js';
import type { Pipeline } from '../../pipeline/schema.js';
import { topicsOf } from '../../pipeline/topics.js';

export const MAX_UPDATE_BYTES = 1_000_000;
const WEEK_MS = 7 * 86_400_000;

/** Append time, because retention would delete a backfill at once by its own timestamps. */
const OWN = { 'message.timestamp.type': 'LogAppendTime', 'max.message.bytes': 1_048_588 };
const LOG = { ...OWN, 'cleanup.policy': 'delete', 'retention.ms': WEEK_MS };
/** The segment being written is never compacted, so small ones keep a restore short. */
const TABLE = {
  ...OWN,
  'cleanup.policy': 'compact',
  'segment.bytes': 32 << 20,
  // Every closed pane leaves a tombstone. This must outlast a restore.
  'delete.retention.ms': 300_000,
  'segment.ms': 120_000,
};
const SINK = { ...OWN, 'cleanup.policy': 'compact', 'min.compaction.lag.ms': WEEK_MS };

export const TOPIC_SETTINGS = {
  sink: SINK,
  rejected: LOG,
  summaries: LOG,
  control: TABLE,
  plans: TABLE,
  tokens: LOG,
  synthetic: LOG,
  scored: LOG,
  // Scoring may be switched on later, so this one being absent is no loss.
  scoreState: TABLE,
  state: TABLE,
};

export interface OwnTopic extends TopicSpec {
  readonly role: keyof typeof TOPIC_SETTINGS;
  /** 0 if it does not exist yet. */
  readonly existingPartitions: number;
}

export function privateSourceSpec(topic: string): TopicSpec {
  return { topic, partitions: 4, settings: { 'message.timestamp.type': 'LogAppendTime' } };
}

export async function checkPrivateSource(admin: KafkaAdmin, topic: string): Promise<void> {
  const settings = await admin.topicSettings(topic);
  if (settings['message.timestamp.type'] === 'LogAppendTime' && settings['cleanup.policy'] === 'delete')
    return;
  throw new BarycastError(
    'KAFKA',
    `Topic ${topic} needs message.timestamp.type=LogAppendTime and cleanup.policy=delete: private windows close by the broker's clock, and no record may replace another.`,
  );
}

export async function sourcePartitions(
  admin: KafkaAdmin,
  pipeline: Pipeline,
): Promise<Record<string, number>> {
  const counts: [string, number][] = [];
  for (const topic of pipeline.source.topic!) {
    const count = await admin.partitionCount(topic);
    if (count === 0) {
      throw new BarycastError(
        'KAFKA',
        `The source topic ${topic} does not exist. Create it, or fill it with "barycast send".`,
      );
    }
    counts.push([topic, count]);
  }
  return Object.fromEntries(counts);
}

/** The topics that a pipeline writes, as they should be. A topic that exists keeps its partitions. */
export async function ownTopics(
  admin: KafkaAdmin,
  pipeline: Pipeline,
  sources: Record<string, number>,
): Promise<OwnTopic[]> {
  const names = topicsOf(pipeline);
  const describe = async (role: OwnTopic['role'], topic: string, wanted: number): Promise<OwnTopic> => {
    const existingPartitions = await admin.partitionCount(topic);
    return {
      role,
      topic,
      settings: TOPIC_SETTINGS[role],
      existingPartitions,
      partitions: role === 'state' || role === 'scoreState' ? wanted : existingPartitions || wanted,
    };
  };
  if (isLocal(pipeline)) {
    const single = {
      sink: names.sink,
      summaries: names.summaries,
      control: names.control,
      plans: names.plans,
      ...(pipeline.privacy?.roster && { tokens: names.tokens }),
      ...(pipeline.synthetic?.topic && { synthetic: pipeline.synthetic.topic }),
    };
    const topics = [
      await describe('state', names.shuffleState, 1),
      await describe('state', names.solveState, 1),
    ];
    for (const [role, topic] of Object.entries(single))
      topics.push(await describe(role as OwnTopic['role'], topic, 1));
    const wide = topics.find(
      ({ role, existingPartitions }) =>
        !['sink', 'tokens', 'synthetic'].includes(role) && existingPartitions > 1,
    );
    if (wide)
      throw new BarycastError('KAFKA', `Topic ${wide.topic} must have one partition. Create it again.`);
    return topics;
  }
  const spread = pipeline.groupBy === undefined ? 1 : Math.max(...Object.values(sources));
  const summaries = await describe('summaries', names.summaries, isCentral(pipeline) ? 1 : spread);
  if (isCentral(pipeline) && summaries.partitions > 1)
    throw new BarycastError('KAFKA', `Topic ${summaries.topic} must have one partition. Create it again.`);
  const topics = [
    await describe('sink', names.sink, spread),
    await describe('rejected', names.rejected, 1),
    summaries,
    await describe('control', names.control, 1),
    await describe('state', names.solveState, summaries.partitions),
  ];
  for (const [topic, count] of Object.entries(sources))
    topics.push(await describe('state', names.summarizeState(topic), count));
  if (pipeline.score?.topic) {
    topics.push(await describe('scored', pipeline.score.topic, Math.max(...Object.values(sources))));
    for (const [topic, count] of Object.entries(sources))
      topics.push(await describe('scoreState', names.scoreState(topic), count));
  }
  return topics;
}

/** Refuses an existing topic whose cleanup would lose our records. */
export async function checkCleanup(admin: KafkaAdmin, { topic, role, settings }: OwnTopic): Promise<void> {
  if (role === 'sink' || role === 'scored') return;
  const policy = (await admin.topicSettings(topic))['cleanup.policy'];
  if (policy !== settings['cleanup.policy']) {
    throw new BarycastError(
      'KAFKA',
      `Topic ${topic} has cleanup.policy=${policy}, which would lose records. Set it to ${settings['cleanup.policy']}.`,
    );
  }
}
