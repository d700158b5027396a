// Refuses what `topics` asks for, where it would lose records.
import { layoutOf } from './layout.js';
import type { Problem } from './problems.js';
import type { Pipeline } from './schema.js';
import {
  CLUSTER_DEFAULT,
  isCompacted,
  kindOfTopic,
  LEAST_MESSAGE_BYTES,
  planSettings,
  requiredSettings,
  type TopicUse,
} from './topic-settings.js';
import { TOPIC_SETTINGS } from './topics.js';

const HOUR_MS = 3_600_000;
/** What one stage or party hands to another. */
const HANDOFFS: readonly TopicUse[] = ['summaries', 'repartition', 'tokens', 'party'];

function problemWith(pipeline: Pipeline, purpose: TopicUse, name: string, value: string): string | undefined {
  if (!/^[a-z][\w.-]*$/.test(name)) return 'is not the name of a Kafka topic setting.';
  const required = requiredSettings(purpose)[name];
  if (required !== undefined && value !== required) {
    const harm = purpose === 'privateSource' ? 'privacy rests on it' : 'another value would lose records';
    return `must be ${required} for topics of the kind "${kindOfTopic(purpose)}": ${harm}.`;
  }
  const { settings } = planSettings(pipeline, purpose);
  const number = Number(value);
  if (name === 'min.compaction.lag.ms' && purpose === 'sink' && isCompacted(settings) && !(number >= HOUR_MS))
    return `must be at least ${HOUR_MS} (an hour) for the sink, or compaction would remove unread updates. To do without it, set topics.sink.cleanup.policy to delete.`;
  if (value === CLUSTER_DEFAULT && name !== 'cleanup.policy') return undefined;
  if (/\.(ms|bytes)$/.test(name) && !/^(-1|\d+)$/.test(value))
    return `must be a whole number of ${name.endsWith('ms') ? 'milliseconds' : 'bytes'}, or ${CLUSTER_DEFAULT}.`;

  const leastTombstoneMs = TOPIC_SETTINGS.state['delete.retention.ms'];
  switch (name) {
    case 'cleanup.policy':
      if (!/^(compact|delete)(, ?(compact|delete))?$/.test(value)) return 'must be compact or delete.';
      if (purpose !== 'sink' && required === undefined && value !== 'delete')
        return `must be delete for topics of the kind "${purpose}": compaction would lose records.`;
      break;
    case 'max.message.bytes':
    case 'segment.bytes':
      if (kindOfTopic(purpose) !== 'source' && number < LEAST_MESSAGE_BYTES)
        return `must be at least ${LEAST_MESSAGE_BYTES}, or a large record could not be written.`;
      break;
    case 'retention.ms':
      if (number !== -1 && number < HOUR_MS)
        return `must be -1 or at least ${HOUR_MS} (an hour), or a short stop would lose unread records.`;
      break;
    case 'retention.bytes':
      if (number !== -1 && HANDOFFS.includes(purpose))
        return `must be -1 for topics of the kind "${purpose}": a backlog would lose records of any age.`;
      break;
    case 'delete.retention.ms':
      if (isCompacted(settings) && number < leastTombstoneMs)
        return `must be at least ${leastTombstoneMs}, or a restart could miss that a record was deleted.`;
      break;
    case 'unclean.leader.election.enable':
      if (value !== 'false') return 'must be false: an unclean election loses committed records.';
  }
  return undefined;
}

export function brokenTopicRules(pipeline: Pipeline): Problem[] {
  const { topics, party } = pipeline;
  if (!topics) return [];
  const layout = layoutOf(pipeline);
  const purposes: TopicUse[] = layout.topics.map(({ purpose }) => purpose);
  purposes.push(layout.isPrivate ? 'privateSource' : 'source', ...(party ? (['party'] as const) : []));
  const problems = new Map<string, Problem>();
  for (const purpose of purposes) {
    const kind = kindOfTopic(purpose);
    for (const [name, value] of Object.entries({ ...topics.all, ...topics[kind] })) {
      // A number this large has lost digits by now, and Kafka would refuse it.
      const isRounded = typeof value === 'number' && Math.abs(value) > Number.MAX_SAFE_INTEGER;
      const text = isRounded
        ? 'is too large for a number. Put it in quotes.'
        : problemWith(pipeline, purpose, name, String(value));
      const path = ['topics', topics[kind]?.[name] === undefined ? 'all' : kind, name];
      if (text && !problems.has(path.join())) problems.set(path.join(), { path, text });
    }
  }
  return [...problems.values()];
}
