export { BarycastError, type ErrorCode } from '../common/errors.js';
export { checkPipeline, type Finding } from '../topology/tooling/check.js';
export { type FileRunOptions, runFile } from '../topology/embedded/run-file.js';
export { type KafkaRunOptions, runKafka } from '../topology/kafka/run-kafka.js';
export { sendFile, type SendOptions } from '../topology/kafka/clients/send.js';
export { type TailOptions, tailUpdates } from '../topology/kafka/clients/tail.js';
export { definePipeline } from '../topology/pipeline/define.js';
export { loadPipeline } from '../topology/pipeline/load.js';
export { registerMethod } from '../topology/pipeline/methods.js';
export {
  defineMethod,
  type Method,
  type Operator,
  type Readings,
  type Solution,
  type SolveContext,
  type Summary,
} from '../operators/contract.js';
export { fairKMeansWithin } from '../operators/methods/fair-kmeans/exhaustive.js';
export { provenRingSample, ringCoreset } from '../operators/methods/k-median/rings.js';
export { kMeans, kMedian } from '../operators/solvers.js';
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
export { z } from 'zod';
export type { Pipeline, PipelineDefinition } from '../topology/pipeline/schema.js';
export type { Reason, Rejection } from '../topology/readings/rejection.js';
export type {
  Centroid,
  Change,
  Distance,
  Estimate,
  Measure,
  Privacy,
  Table,
  Update,
} from '../topology/updates/update.js';
