import type { Method } from './contract.js';
import { bico } from './methods/bico/method.js';
import { dpKMeans } from './methods/dp-kmeans/method.js';
import { fairKMeansMethod } from './methods/fair-kmeans/method.js';
import { fedsel } from './methods/fedsel/method.js';
import { forgetful } from './methods/forgetful/method.js';
import { graph } from './methods/graph/method.js';
import { kMedianMethod } from './methods/k-median/method.js';
import { kmeans } from './methods/kmeans/method.js';
import { ldpHistogram } from './methods/ldp-histogram/method.js';
import { ldpJoint } from './methods/ldp-joint/method.js';
import { ldpKMeans } from './methods/ldp-kmeans/method.js';
import { ldpLocation } from './methods/ldp-location/method.js';
import { ldpMean } from './methods/ldp-mean/method.js';
import { meanShift } from './methods/mean-shift/method.js';
import type { CentralMethod } from './privacy/central/central-contract.js';
import type { LocalMethod } from './privacy/local/local-contract.js';

export type AnyMethod = Method | CentralMethod | LocalMethod;
export type Kind = NonNullable<AnyMethod['kind']>;

/** Every method, under the name that `operator.method` gives it. Each says of which kind it is. */
export const methods = {
  bico,
  forgetful,
  'mean-shift': meanShift,
  kmeans,
  graph,
  'k-median': kMedianMethod,
  'fair-kmeans': fairKMeansMethod,
  'dp-kmeans': dpKMeans,
  'ldp-histogram': ldpHistogram,
  'ldp-joint': ldpJoint,
  'ldp-kmeans': ldpKMeans,
  'ldp-mean': ldpMean,
  'ldp-location': ldpLocation,
  fedsel,
};

export const kindOf = (method: AnyMethod): Kind => method.kind ?? 'plain';

export function methodNames(isWanted: (method: AnyMethod) => unknown): string[] {
  return Object.entries<AnyMethod>(methods).flatMap(([name, method]) => (isWanted(method) ? [name] : []));
}

export function namesOfKind(...kinds: Kind[]): string[] {
  return methodNames((method) => kinds.includes(kindOf(method)));
}
