// What a cluster holds of a pipeline's topics, and what it should.
import { BarycastError } from '../../../common/errors.js';
import type { KafkaAdmin, TopicSpec } from '../../../connectors/kafka/admin.js';
import type { KafkaConnection } from '../../../connectors/kafka/connection.js';
import { KafkaTrouble } from '../../../connectors/kafka/errors.js';
import { isRouted } from '../../pipeline/fields.js';
import { layoutOf, MOST_SOLVERS } from '../../pipeline/layout.js';
import type { Pipeline } from '../../pipeline/schema.js';
import type { Settings } from '../../pipeline/settings.js';
import { planSettings, type SettingsPlan } from '../../pipeline/topic-settings.js';
import { PRIVATE_SOURCE_SETTINGS, type Purpose } from '../../pipeline/topics.js';
import { stateSettings } from './settings.js';

export interface PlannedTopic extends TopicSpec, SettingsPlan {
  /** 0 if it does not exist yet. */
  readonly existingPartitions: number;
}

export interface OwnTopic extends PlannedTopic {
  readonly purpose: Purpose;
}

export function sourceTopic(
  pipeline: Pipeline,
  topic: string,
  existingPartitions = 0,
  whenNew = 4,
): PlannedTopic {
  const plan = planSettings(pipeline, layoutOf(pipeline).isPrivate ? 'privateSource' : 'source');
  return { ...plan, topic, existingPartitions, partitions: existingPartitions || whenNew };
}

export function partyTopic(pipeline: Pipeline, existingPartitions: number): PlannedTopic {
  return {
    ...planSettings(pipeline, 'party'),
    topic: pipeline.party!.topic,
    existingPartitions,
    partitions: 1,
  };
}

/** A guarantee rests on these settings, so one that the cluster does not report counts as wrong. */
export async function checkPrivateSource(
  admin: Pick<KafkaAdmin, 'topicSettings'>,
  topic: string,
): Promise<void> {
  const settings = await admin.topicSettings(topic);
  const [wrong] =
    Object.entries(PRIVATE_SOURCE_SETTINGS).find(([name, value]) => settings[name] !== value) ?? [];
  if (wrong === undefined) return;
  throw new BarycastError(
    'KAFKA',
    `Topic ${topic} needs message.timestamp.type=LogAppendTime and cleanup.policy=delete: private windows close by the broker's clock, and no record may replace another. ` +
      (settings[wrong] ? `It has ${wrong}=${settings[wrong]}.` : `The cluster does not report its ${wrong}.`),
  );
}

export async function sourcePartitions(
  admin: KafkaAdmin,
  pipeline: Pipeline,
): Promise<Record<string, number>> {
  const counts: [string, number][] = [];
  for (const topic of pipeline.source.topic!) {
    const count = await admin.partitionCount(topic);
    // It was listed a moment ago, so it has just been deleted, or this broker has yet to hear of it.
    if (count === 0 && pipeline.source.pattern !== undefined)
      throw new KafkaTrouble(`Topic ${topic} matched the pattern, and is not there`);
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

/** The topics that a pipeline writes, as they should be on this cluster. */
export async function ownTopics(
  admin: Pick<KafkaAdmin, 'partitionCount'>,
  pipeline: Pipeline,
  sources: Record<string, number>,
): Promise<OwnTopic[]> {
  const counts = new Map(Object.entries(sources));
  const topics: OwnTopic[] = [];
  for (const { purpose, topic, partitions: rule } of layoutOf(pipeline).topics) {
    const existingPartitions = await admin.partitionCount(topic);
    if (rule === 'single' && existingPartitions > 1)
      throw new BarycastError('KAFKA', `Topic ${topic} must have one partition. Create it again.`);
    const widest = Math.max(1, ...Object.values(sources));
    const whenNew =
      rule === 'widest-source' ? widest : rule === 'solvers' ? Math.min(widest, MOST_SOLVERS) : 1;
    const partitions = typeof rule === 'object' ? counts.get(rule.asInput)! : existingPartitions || whenNew;
    counts.set(topic, partitions);
    topics.push({ ...planSettings(pipeline, purpose), purpose, topic, existingPartitions, partitions });
  }
  return topics;
}

/** What the cluster holds of a pipeline. */
export interface TopicInventory {
  /** The number of partitions of each source topic. */
  readonly sources: Record<string, number>;
  readonly topics: OwnTopic[];
  readonly settings: Settings;
}

export function topicWith({ topics }: Pick<TopicInventory, 'topics'>, purpose: Purpose): OwnTopic {
  return topics.find((topic) => topic.purpose === purpose)!;
}

/** 0 if the pipeline has no such topic. */
export const partitionsWith = ({ topics }: Pick<TopicInventory, 'topics'>, purpose: Purpose): number =>
  topics.find((topic) => topic.purpose === purpose)?.partitions ?? 0;

export async function takeInventory({ admin }: KafkaConnection, pipeline: Pipeline): Promise<TopicInventory> {
  const layout = layoutOf(pipeline);
  // An aggregator has no right to the source, so the shuffler looks after it alone.
  const sources = layout.takesReports ? {} : await sourcePartitions(admin, pipeline);
  const topics = await ownTopics(admin, pipeline, sources);
  return {
    sources,
    topics,
    settings: {
      ...stateSettings(pipeline, partitionsWith({ topics }, 'summaries')),
      ...(isRouted(pipeline) && {
        'the partition count of the repartition topic': String(
          topicWith({ topics }, 'repartition').partitions,
        ),
      }),
    },
  };
}
