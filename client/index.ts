export * from './operators.js';
export { checkPipeline, type Finding } from '../topology/tooling/check.js';
export { type FileRunOptions, runFile } from '../topology/embedded/run-file.js';
export { type KafkaRunOptions, runKafka } from '../topology/kafka/run-kafka.js';
export { sendFile, type SendOptions } from '../topology/kafka/clients/send.js';
export type { TailOptions } from '../topology/kafka/clients/read-updates.js';
export { tailEvents, tailUpdates } from '../topology/kafka/clients/tail.js';
export { runPipeline, type RunPipelineOptions } from '../topology/embedded/run-pipeline.js';
export { definePipeline } from '../topology/pipeline/define.js';
export { loadPipeline } from '../topology/pipeline/load.js';
export {
  classifierRegion,
  classifierRetention,
  type Region,
  type RegionOptions,
  type RetentionOptions,
} from '../topology/tooling/planner/classifier.js';
export { type PlanOptions, planPrivacy, type PrivacyPlan } from '../topology/tooling/planner/plan-privacy.js';
export type { Retention } from '../topology/tooling/planner/retention.js';
export type { Scored } from '../topology/stages/score.js';
export type {
  DecodeContext,
  DecodeFunction,
  Pipeline,
  PipelineDefinition,
} from '../topology/pipeline/schema.js';
export type { Token, TokenCallback } from '../topology/kafka/connect.js';
export type { RecordCounts } from '../topology/readings/reading-sink.js';
export type { ShownReading } from '../topology/tooling/sample.js';
export type { Reason, Rejection } from '../topology/readings/rejection.js';
