import { BarycastError } from '../../../common/errors.js';
import { KafkaConnection } from '../../../connectors/kafka/connection.js';
import { isCentral, isLocal } from '../../pipeline/compile.js';
import type { Pipeline } from '../../pipeline/schema.js';
import { topicsOf } from '../../pipeline/topics.js';
import { scheduleOf } from '../state/central-start.js';
import { beginGeneration, type Control, readControl } from '../state/control.js';
import { checkSettings, RESET_ADVICE, type Settings, stateSettings } from '../state/settings.js';
import {
  checkCleanup,
  checkPrivateSource,
  type OwnTopic,
  ownTopics,
  sourcePartitions,
} from './topic-specs.js';

export async function connect(pipeline: Pipeline): Promise<KafkaConnection> {
  if (!pipeline.source.topic)
    throw new BarycastError('CONFIG', 'This needs a pipeline with source.topic, and this one reads a file.');
  return KafkaConnection.open(pipeline.kafka!, `barycast-${pipeline.name}`, pipeline.limits.batchBytes);
}

export async function withConnection<T>(
  pipeline: Pipeline,
  use: (kafka: KafkaConnection) => Promise<T>,
): Promise<T> {
  const kafka = await connect(pipeline);
  try {
    return await use(kafka);
  } finally {
    await kafka.close();
  }
}

/** What the cluster holds of a pipeline. */
export interface Survey {
  /** The number of partitions of each source topic. */
  readonly sources: Record<string, number>;
  readonly topics: OwnTopic[];
  readonly settings: Settings;
}

export function topicWith({ topics }: Pick<Survey, 'topics'>, role: OwnTopic['role']): OwnTopic {
  return topics.find((topic) => topic.role === role)!;
}

export async function survey({ admin }: KafkaConnection, pipeline: Pipeline): Promise<Survey> {
  // An aggregator has no right to the source, so the shuffler looks after it alone.
  const sources = isLocal(pipeline) ? {} : await sourcePartitions(admin, pipeline);
  const topics = await ownTopics(admin, pipeline, sources);
  return {
    sources,
    topics,
    settings: stateSettings(pipeline, topicWith({ topics }, 'summaries').partitions),
  };
}

/** Throws if the pipeline cannot go on from what is stored. Undefined if it has never run. */
export async function checkStored(
  kafka: KafkaConnection,
  pipeline: Pipeline,
  found: Survey,
): Promise<Control | undefined> {
  const control =
    topicWith(found, 'control').existingPartitions > 0 ? await readControl(kafka, pipeline) : undefined;
  if (isCentral(pipeline)) {
    for (const topic of pipeline.source.topic!) await checkPrivateSource(kafka.admin, topic);
    if (!control) await scheduleOf(kafka.admin, pipeline);
  }
  if (!control) return undefined;
  checkSettings(control.settings, found.settings);
  for (const { role, topic, existingPartitions } of found.topics) {
    // Another process may have created it since the survey.
    if (
      (role === 'state' || role === 'summaries') &&
      (existingPartitions || (await kafka.admin.partitionCount(topic))) === 0
    ) {
      throw new BarycastError(
        'STATE',
        `Topic ${topic} was deleted, and the pipeline's ${isCentral(pipeline) && topic === topicsOf(pipeline).solveState ? 'privacy ledger' : 'state'} with it. ${RESET_ADVICE}`,
      );
    }
  }
  return control;
}

export async function createTopics({ admin }: KafkaConnection, topics: readonly OwnTopic[]): Promise<void> {
  await admin.createTopics(topics.filter((spec) => spec.existingPartitions === 0));
  for (const spec of topics) {
    if (spec.existingPartitions === 0) continue;
    await checkCleanup(admin, spec);
    if (spec.existingPartitions < spec.partitions) await admin.growTopic(spec.topic, spec.partitions);
  }
}

/** Creates what is missing, and returns the generation to work in. */
export async function prepare(
  kafka: KafkaConnection,
  pipeline: Pipeline,
): Promise<Survey & { control: Control }> {
  const found = await survey(kafka, pipeline);
  const control = await checkStored(kafka, pipeline, found);
  await createTopics(kafka, found.topics);
  return { ...found, control: control ?? (await beginGeneration(kafka, pipeline, 0, found.settings)) };
}
