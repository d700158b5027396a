import { fedselMechanism } from './methods/fedsel/mechanism.js';
import { ldpHistogramMechanism } from './methods/ldp-histogram/mechanism.js';
import { ldpJointMechanism } from './methods/ldp-joint/mechanism.js';
import { ldpKMeansMechanism } from './methods/ldp-kmeans/mechanism.js';
import { ldpLocationMechanism } from './methods/ldp-location/mechanism.js';
import { ldpMeanMechanism } from './methods/ldp-mean/mechanism.js';
import type { Mechanism } from './privacy/randomisers/mechanism.js';

/** The device's half of every local method. Apart from registry.ts, so that devices load no solver. */
export const mechanisms: ReadonlyMap<string, Mechanism> = new Map([
  ['ldp-histogram', ldpHistogramMechanism],
  ['ldp-joint', ldpJointMechanism],
  ['ldp-kmeans', ldpKMeansMechanism],
  ['ldp-mean', ldpMeanMechanism],
  ['ldp-location', ldpLocationMechanism],
  ['fedsel', fedselMechanism],
]);
