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

/** Every method that sees readings, under the name that `operator.method` gives it. */
export const methods = {
  bico,
  forgetful,
  'mean-shift': meanShift,
  kmeans,
  graph,
  'k-median': kMedianMethod,
  'fair-kmeans': fairKMeansMethod,
};

/** Every method that sees readings, and publishes them only through noise. */
export const centralMethods = {
  'dp-kmeans': dpKMeans,
};

/** Every method that sees only devices' randomised reports. mechanisms.ts lists their other halves. */
export const localMethods = {
  'ldp-histogram': ldpHistogram,
  'ldp-joint': ldpJoint,
  'ldp-kmeans': ldpKMeans,
  'ldp-mean': ldpMean,
  'ldp-location': ldpLocation,
  fedsel,
};
