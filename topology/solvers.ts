// What the library offers for points that are already in memory.
export { fairKMeansWithin } from '../operators/methods/fair-kmeans/exhaustive.js';
export { kMedian } from '../operators/core/kmedian-solver/k-median.js';
export { provenRingSample, ringCoreset } from '../operators/methods/k-median/rings.js';
