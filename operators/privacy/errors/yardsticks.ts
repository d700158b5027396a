import { trainingYardstick } from '../../methods/fedsel/error-model.js';
import { locationYardstick } from '../../methods/ldp-location/error-model.js';
import { meanYardstick } from '../../methods/ldp-mean/error-model.js';
import type { centralMethods, localMethods } from '../../registry.js';
import { clusterYardstick } from './cluster-error.js';
import type { Case, Yardstick } from './error-model.js';
import { histogramYardstick, jointYardstick } from './share-error.js';

type PrivateName = keyof typeof centralMethods | keyof typeof localMethods;

const yardsticks: Record<PrivateName, (given: Case<never, never>) => Yardstick> = {
  'dp-kmeans': clusterYardstick,
  'ldp-kmeans': clusterYardstick,
  'ldp-mean': meanYardstick,
  'ldp-location': locationYardstick,
  'ldp-histogram': histogramYardstick,
  'ldp-joint': jointYardstick,
  fedsel: trainingYardstick,
};

/** `given` has the options and parameters of `method`. */
export function yardstickFor(method: string, given: Case): Yardstick {
  return yardsticks[method as PrivateName](given as Case<never, never>);
}
