// What an administrator must set up for a pipeline.
import { messageOf, refuse } from '../../common/errors.js';
import type { KafkaAdmin } from '../../connectors/kafka/admin.js';
import type { KafkaConnection } from '../../connectors/kafka/connection.js';
import { withConnection } from '../kafka/connect.js';
import { ownTopics, partyTopic, type PlannedTopic, sourceTopic } from '../kafka/state/inventory.js';
import { withPresentTopics } from '../kafka/state/matched-topics.js';
import { layoutOf } from '../pipeline/layout.js';
import type { Right } from '../pipeline/rights.js';
import type { Pipeline } from '../pipeline/schema.js';
import { withTopics } from '../pipeline/topic-pattern.js';
import { kindOfTopic, type TopicKind } from '../pipeline/topic-settings.js';

export interface ListedTopic {
  readonly topic: string;
  /** Its key under `topics` in the pipeline file. */
  readonly kind: TopicKind;
  /** Null if it follows a source whose count is not known. */
  readonly partitions: number | null;
  /** In words, which counts will do. */
  readonly partitionRule: string;
  /** Null if the cluster was not asked. */
  readonly exists: boolean | null;
  /** Null for the cluster's default. */
  readonly replicationFactor: number | null;
  readonly settings: Record<string, string>;
  readonly required: readonly string[];
}

export interface ListOptions {
  /** Ask no broker. */
  readonly offline?: boolean;
  /** For a source whose count the cluster does not give. */
  readonly sourcePartitions?: number;
  readonly onWarning?: (message: string) => void;
}

type Counter = Pick<KafkaAdmin, 'partitionCount'>;
const NO_TOPICS: Counter = { partitionCount: () => Promise.resolve(0) };

/** Stands in the list for a topic that will match the pattern. */
const ANY_MATCH = '<match>';

async function topicsOnCluster(
  kafka: KafkaConnection,
  given: Pipeline,
  assumed?: number,
): Promise<ListedTopic[]> {
  const partitionCount = (topic: string): Promise<number> =>
    topic.endsWith(ANY_MATCH) ? Promise.resolve(0) : kafka.admin.partitionCount(topic);
  return topicsOn({ partitionCount }, await withPresentTopics(kafka, given), assumed);
}

async function topicsOn(cluster: Counter, given: Pipeline, assumed?: number): Promise<ListedTopic[]> {
  const pipeline = given.source.topic!.length > 0 ? given : withTopics(given, [ANY_MATCH]);
  const layout = layoutOf(pipeline);
  const { source, party, kafka } = pipeline;
  const listed = (spec: PlannedTopic, partitionRule: string): ListedTopic => ({
    topic: spec.topic,
    kind: kindOfTopic(spec.purpose),
    partitions: Number.isNaN(spec.partitions) ? null : spec.partitions,
    partitionRule,
    exists: cluster === NO_TOPICS ? null : spec.existingPartitions > 0,
    replicationFactor: kafka!.replicationFactor ?? null,
    settings: Object.fromEntries(Object.entries(spec.settings).map(([name, value]) => [name, String(value)])),
    required: spec.required,
  });
  const sources: PlannedTopic[] = [];
  // NaN passes through the inventory's arithmetic, and so marks each count that follows an unknown one.
  for (const topic of source.topic!)
    sources.push(sourceTopic(pipeline, topic, await cluster.partitionCount(topic), assumed ?? NaN));
  const counts = (countOf: (spec: PlannedTopic) => number): Record<string, number> =>
    Object.fromEntries(sources.map((spec) => [spec.topic, countOf(spec)]));
  const own = await ownTopics(
    cluster,
    pipeline,
    counts(({ partitions }) => partitions),
  );
  const widest = await ownTopics(
    NO_TOPICS,
    pipeline,
    counts(() => Infinity),
  );

  const topics = sources.map((spec) => listed(spec, 'any'));
  for (const [at, { partitions: rule, purpose }] of layout.topics.entries()) {
    const most = widest[at].partitions;
    const usual = most === 1 ? '' : `; by default as the source${most < Infinity ? `, up to ${most}` : ''}`;
    const any = `any${purpose === 'summaries' || purpose === 'repartition' ? ', fixed once used' : ''}${usual}`;
    topics.push(
      listed(
        own[at],
        typeof rule === 'object' ? `as ${rule.asInput}` : rule === 'single' ? 'exactly 1' : any,
      ),
    );
  }
  if (!party) return topics;
  if (!party.kafka)
    return [...topics, listed(partyTopic(pipeline, await cluster.partitionCount(party.topic)), 'exactly 1')];
  const elsewhere = listed(partyTopic(pipeline, 0), `exactly 1, on ${party.kafka.brokers.join(', ')}`);
  return [
    ...topics,
    { ...elsewhere, exists: null, replicationFactor: party.kafka.replicationFactor ?? null },
  ];
}

/** Changes nothing. A cluster that cannot be asked costs only the counts that it would have given. */
export async function listTopics(
  pipeline: Pipeline,
  { offline, sourcePartitions, onWarning }: ListOptions = {},
): Promise<{ topics: ListedTopic[]; rights: readonly Right[] }> {
  if (!pipeline.source.topic) refuse('This pipeline reads a file, so it needs no topics and no rights.');
  const found = offline
    ? undefined
    : await withConnection(pipeline, (kafka) => topicsOnCluster(kafka, pipeline, sourcePartitions)).catch(
        (error: unknown) => onWarning?.(`${messageOf(error)} This list comes from the pipeline file alone.`),
      );
  return {
    topics: found ?? (await topicsOn(NO_TOPICS, pipeline, sourcePartitions)),
    rights: layoutOf(pipeline).rights,
  };
}
