// barycast/operators: the methods, for readings in memory. Loads no Kafka code.
export { z } from 'zod';
export { BarycastError, type ErrorCode } from '../common/errors.js';
export {
  defineMethod,
  type Method,
  type Operator,
  type Readings,
  type Solution,
  type SolveContext,
  type Summary,
} from '../operators/contract.js';
export type { WeightedPoints } from '../operators/core/geometry/points.js';
export { Space } from '../operators/core/geometry/space.js';
export { type Random, seededRandom } from '../operators/core/random.js';
export { fairKMeansWithin } from '../operators/methods/fair-kmeans/exhaustive.js';
export { provenRingSample, ringCoreset } from '../operators/methods/k-median/rings.js';
export {
  kMeans,
  type KMeansOptions,
  kMedian,
  type KMedianOptions,
  type Points,
} from '../operators/solvers.js';
export {
  type Clusterer,
  type ClustererOptions,
  type ClustererReading,
  createClusterer,
  restoreClusterer,
} from '../topology/clusterer/clusterer.js';
export type { ClustererDefinition } from '../topology/clusterer/definition.js';
export {
  createMonitor,
  type Monitor,
  type MonitorDefinition,
  restoreMonitor,
} from '../topology/clusterer/monitor.js';
export type { Cause, DeviceState, MonitorEvent, OpenAlert } from '../topology/updates/event.js';
export { registerMethod } from '../topology/pipeline/methods.js';
export { type Assignment, Model, type ModelReading } from '../topology/updates/model.js';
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
