import { BarycastError } from '../../../common/errors.js';
import { type Log, silentLog } from '../../../common/log.js';
import { persist } from '../../../connectors/kafka/admin.js';
import type { KafkaConnection } from '../../../connectors/kafka/connection.js';
import { firstStateOf, layoutOf } from '../../pipeline/layout.js';
import type { Pipeline } from '../../pipeline/schema.js';
import { scheduleOf } from '../state/central-start.js';
import { adoptNewTopics, beginGeneration, type Control, readControl } from '../state/control.js';
import {
  checkPrivateSource,
  type OwnTopic,
  takeInventory,
  type TopicInventory,
  topicWith,
} from '../state/inventory.js';
import { checkSettings, RESET_ADVICE } from '../state/settings.js';
import { checkOwnTopic } from '../state/vanished.js';
import { createTopics } from './create-topics.js';

const holdingState = ({ topics }: TopicInventory): OwnTopic[] =>
  topics.filter(({ purpose }) => ['state', 'summaries', 'repartition'].includes(purpose));

/** Undefined if the pipeline has never run. Throws if it has, and its control record is gone. */
async function findControl(
  kafka: KafkaConnection,
  pipeline: Pipeline,
  found: TopicInventory,
): Promise<Control | undefined> {
  const { topic, existingPartitions } = topicWith(found, 'control');
  const control = existingPartitions > 0 ? await readControl(kafka, pipeline) : undefined;
  if (control) return control;
  for (const other of holdingState(found)) {
    if (
      other.existingPartitions === 0 ||
      (await kafka.admin.offsets(other.topic)).every(({ end }) => end === 0)
    )
      continue;
    // Another process may have begun since. It wrote the control record before anything else.
    const begun =
      (await kafka.admin.partitionCount(topic)) > 0 ? await readControl(kafka, pipeline) : undefined;
    if (begun) return begun;
    throw new BarycastError(
      'STATE',
      `Topic ${topic} was deleted or emptied, though ${other.topic} shows that the pipeline has run. ${RESET_ADVICE}`,
    );
  }
  return undefined;
}

/** A partition that is gone has no task that could notice it. */
async function checkSourcePartitions(
  kafka: KafkaConnection,
  pipeline: Pipeline,
  { sources, topics }: TopicInventory,
  control: Control,
): Promise<void> {
  for (const [source, count] of Object.entries(sources)) {
    const state = topics.find(({ topic }) => topic === firstStateOf(pipeline, source))!;
    const isReplaced = await persist(() =>
      kafka.topics.fateOf(source, control.topicIds?.[source] ?? undefined),
    );
    const before = Math.max(
      control.startOffsets[source]?.length ?? 0,
      isReplaced ? state.existingPartitions : 0,
    );
    if (before <= count) continue;
    throw new BarycastError(
      'GAP',
      `Topic ${source} was deleted and created again: it had ${before} partitions and has ${count}. ${RESET_ADVICE}`,
    );
  }
}

/** Throws if the pipeline cannot go on from what is stored. Undefined if it has never run. */
export async function checkStored(
  kafka: KafkaConnection,
  pipeline: Pipeline,
  found: TopicInventory,
): Promise<Control | undefined> {
  await kafka.require('consumer groups', 'transactions');
  const control = await findControl(kafka, pipeline, found);
  if (layoutOf(pipeline).isScheduled) {
    for (const topic of pipeline.source.topic!) await checkPrivateSource(kafka.admin, topic);
    if (!control) await scheduleOf(kafka.admin, pipeline);
  }
  if (!control) return undefined;
  checkSettings(control.settings, found.settings);
  // A topic that has only now matched the pattern has no state topic yet.
  const isAwaited = ({ topic }: OwnTopic): boolean =>
    pipeline.source.pattern !== undefined && !(topic in (control.topicIds ?? {}));
  await Promise.all(
    holdingState(found)
      .filter((own) => !isAwaited(own))
      .map(({ topic }) => persist(() => checkOwnTopic(kafka, pipeline, control, topic, 0))),
  );
  await checkSourcePartitions(kafka, pipeline, found, control);
  return control;
}

export type Prepared = TopicInventory & { readonly control: Control };

/** Creates what is missing, and returns the generation to work in. */
export async function prepare(
  kafka: KafkaConnection,
  pipeline: Pipeline,
  log: Log = silentLog,
): Promise<Prepared> {
  const found = await takeInventory(kafka, pipeline);
  const control = await checkStored(kafka, pipeline, found);
  await createTopics(kafka, found.topics, log);
  return {
    ...found,
    control: await (control
      ? adoptNewTopics(kafka, pipeline, control)
      : beginGeneration(kafka, pipeline, 0, found.settings)),
  };
}
