import type { Origin } from '../../connectors/formats/rows.js';
import type { Model } from '../updates/model.js';

/** The label fields are null while the reading's group has no model, or the model no centroid. */
export interface Scored {
  readonly reading: Record<string, unknown>;
  /** If the pipeline names one. */
  readonly device?: string;
  readonly cluster: number | null;
  readonly distance: number | null;
  readonly score: number | null;
  /** Only with a fair plan: see `Assignment.balance`. */
  readonly balance?: [number, number];
  /** Of the update that labelled it. */
  readonly generation: number | null;
  readonly sequence: number | null;
  readonly origin: Origin;
}

/** A reading, with all that its scored record needs but a model. */
export interface Unlabelled {
  /** Copied to the scored record. It must be plain JSON, since it may be stored. */
  readonly shown: Pick<Scored, 'reading' | 'device' | 'origin'>;
  readonly coordinates: Float64Array;
  readonly attribute: string;
  readonly key: Buffer | null;
}

/** In place of a model: which one applies is not known yet. */
export const NOT_YET = Symbol('not yet');

export type ModelFinder = (group: string | null, timeMs: number) => Model | undefined | typeof NOT_YET;

export function labelled({ shown, coordinates, attribute }: Unlabelled, model: Model | undefined): Scored {
  const {
    id = null,
    distance = null,
    score = null,
    balance,
  } = model?.assignPoint(coordinates, attribute) ?? {};
  const { generation = null, sequence = null } = model?.update ?? {};
  const { origin, ...rest } = shown;
  return { ...rest, cluster: id, distance, score, ...(balance && { balance }), generation, sequence, origin };
}
