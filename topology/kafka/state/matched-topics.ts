// Finds the topics that a pipeline's pattern stands for on a cluster.
import { BarycastError } from '../../../common/errors.js';
import { type KafkaAdmin, persist } from '../../../connectors/kafka/admin.js';
import type { KafkaConnection } from '../../../connectors/kafka/connection.js';
import type { Pipeline } from '../../pipeline/schema.js';
import { topicMatcher, withTopics } from '../../pipeline/topic-pattern.js';
import { type Control, controlIfAny } from './control.js';
import { patternSetting, RESET_ADVICE } from './settings.js';

/** Sorted. */
export async function matchingTopics(admin: KafkaAdmin, pipeline: Pipeline): Promise<string[]> {
  return (await admin.topicNames()).filter(topicMatcher(pipeline)).sort();
}

/** The pipeline with the topics that match now, whatever it has read before. */
export async function withPresentTopics({ admin }: KafkaConnection, pipeline: Pipeline): Promise<Pipeline> {
  if (pipeline.source.pattern === undefined) return pipeline;
  return withTopics(pipeline, await matchingTopics(admin, pipeline));
}

/** Those that a generation has read, and that are neither among the pipeline's topics nor known to be gone. */
export function absentTopics(pipeline: Pipeline, { startOffsets, gone = [] }: Control): string[] {
  const accounted = new Set([...pipeline.source.topic!, ...gone]);
  return Object.keys(startOffsets)
    .filter(topicMatcher(pipeline))
    .filter((topic) => !accounted.has(topic));
}

/** The pipeline with the topics to read. Throws if one that it has read is gone, unless `source.onGap` allows that. */
export async function withMatchedTopics(kafka: KafkaConnection, given: Pipeline): Promise<Pipeline> {
  const pipeline = await withPresentTopics(kafka, given);
  const { pattern, onGap, topic: present } = pipeline.source;
  if (pattern === undefined) return pipeline;
  const control = await controlIfAny(kafka, pipeline);
  // Under another pattern, it is the settings that are refused.
  if (control?.settings['source.topic'] !== patternSetting(pattern)) return pipeline;
  const absent = absentTopics(pipeline, control);
  const fates = await Promise.all(
    absent.map((topic) => persist(() => kafka.topics.fateOf(topic, undefined))),
  );
  const deleted = absent.find((_, at) => fates[at]);
  if (deleted && onGap !== 'skip')
    throw new BarycastError(
      'GAP',
      `Topic ${deleted}, which matched the pattern, was deleted. Set source.onGap to skip to go on with what is there. Or: ${RESET_ADVICE}`,
    );
  // A broker's list may lag behind what another process has seen.
  return withTopics(pipeline, [...present!, ...absent.filter((_, at) => !fates[at])].sort());
}

/** The pipeline with the topics that its generation reads, whether or not they are there. */
export async function withKnownTopics(kafka: KafkaConnection, pipeline: Pipeline): Promise<Pipeline> {
  const control = pipeline.source.pattern !== undefined && (await controlIfAny(kafka, pipeline));
  return control ? withTopics(pipeline, absentTopics(withTopics(pipeline, []), control).sort()) : pipeline;
}
