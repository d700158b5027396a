// The names and settings of the topics that a pipeline writes. layout.ts says which of them it needs.
import type { TaskName } from './layout.js';
import type { Pipeline } from './schema.js';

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
  repartition: LOG,
  control: TABLE,
  plans: TABLE,
  tokens: LOG,
  synthetic: LOG,
  scored: LOG,
  events: LOG,
  devices: TABLE,
  // Of a stage that may be switched on later, and then starts by itself.
  laterState: TABLE,
  state: TABLE,
};

export type Purpose = keyof typeof TOPIC_SETTINGS;

/** For a source whose times the broker must set, and in which no record may replace another. */
export const PRIVATE_SOURCE_SETTINGS = {
  'message.timestamp.type': 'LogAppendTime',
  'cleanup.policy': 'delete',
};

export interface TopicNames {
  readonly sink: string;
  readonly rejected: string;
  /** What the last stage reads, and its state: under local privacy, the aggregator's. */
  readonly summaries: string;
  readonly solveState: string;
  readonly scoreState: (sourceTopic: string) => string;
  readonly monitorState: (inputTopic: string) => string;
  readonly events: string;
  readonly devices: string;
  readonly plans: string;
  readonly tokens: string;
  readonly shuffleState: string;
  readonly control: string;
  readonly summarizeState: (inputTopic: string) => string;
  /** The topic in which each device's records lie together, and the state of the stage that writes it. */
  readonly routed: string;
  readonly repartitionState: (sourceTopic: string) => string;
}

/** `handoffs` names the topic between the stages, and `lastStage` is the one that reads it. */
export function topicNames({ name, sink }: Pipeline, handoffs: string, lastStage: string): TopicNames {
  return {
    sink: sink.topic ?? `${name}.centroids`,
    rejected: `${name}.rejected`,
    summaries: `${name}.${handoffs}`,
    control: `${name}.control`,
    solveState: `${name}.${lastStage}-state`,
    scoreState: (sourceTopic) => `${name}.score-state.${sourceTopic}`,
    monitorState: (inputTopic) => `${name}.monitor-state.${inputTopic}`,
    events: `${name}.events`,
    devices: `${name}.devices`,
    plans: `${name}.plans`,
    tokens: `${name}.tokens`,
    shuffleState: `${name}.shuffle-state`,
    summarizeState: (inputTopic) => `${name}.summarize-state.${inputTopic}`,
    routed: `${name}.repartition`,
    repartitionState: (sourceTopic) => `${name}.repartition-state.${sourceTopic}`,
  };
}

export function groupIdOf(pipelineName: string, stage: TaskName): string {
  return `${pipelineName}.${stage}`;
}
