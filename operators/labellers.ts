import type { LabellerClass } from './core/labeller.js';
import { FairLabeller } from './methods/fair-kmeans/labeller.js';

/** The subscriber's half of each method that has one. Apart from registry.ts, so that subscribers load no solver. */
export const labellers: ReadonlyMap<string, LabellerClass> = new Map([['fair-kmeans', FairLabeller]]);
