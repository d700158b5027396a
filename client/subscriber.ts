import { type SubscribeOptions, Subscription } from '../topology/kafka/clients/subscription.js';

export { BarycastError } from '../common/errors.js';
export { type Assignment, Model, type ModelOptions, type ModelReading } from '../topology/updates/model.js';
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
export type { Cause, DeviceState, MonitorEvent, OpenAlert } from '../topology/updates/event.js';
export { subscribeEvents } from '../topology/kafka/clients/subscription.js';
export type { SubscribeOptions, Subscription };

/** Follows a topic of updates. It needs no pipeline file and no consumer group. */
export function subscribe(options: SubscribeOptions): Subscription {
  return new Subscription(options);
}
