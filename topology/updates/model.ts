import { BarycastError } from '../../common/errors.js';
import { numberOf } from '../../connectors/formats/numbers.js';
import { type Container, isList, pickField } from '../../connectors/formats/paths.js';
import { distanceBetween } from '../../operators/core/geometry/distance.js';
import { rowOf } from '../../operators/core/geometry/points.js';
import { Space } from '../../operators/core/geometry/space.js';
import { toUnitLength } from '../../operators/core/geometry/unit-length.js';
import type { Labeller } from '../../operators/core/labeller.js';
import { labellers } from '../../operators/labellers.js';
import { attributeValue } from './attribute.js';
import type { Update } from './update.js';
import { vectorsOf } from './vectors.js';

export interface Assignment {
  /** Of the nearest centroid, or the one that a fair plan gives. */
  readonly id: number;
  /** In the pipeline's metric. */
  readonly distance: number;
  /** The distance in radii of that cluster: about 1 for a typical reading. Null if the radius is private. */
  readonly score: number | null;
  /**
   * Only with a fair plan: the lowest and highest of a value's share of a cluster over its overall share,
   * among all the readings that this model has labelled so far.
   */
  readonly balance?: [number, number];
}

export interface ModelOptions {
  /** The readings will be those of the update's own window: give no cluster more than a fair plan does. */
  readonly replay?: boolean;
}

/**
 * An object that holds each feature under its name, or the values in the order of `features` and then the attribute,
 * if any. A vector is a list, which the model normalizes if the pipeline did. The model computes no derived feature:
 * pass its value, under the feature's name.
 */
export type ModelReading = Record<string, unknown> | readonly (number | string | ArrayLike<number>)[];

/**
 * As a share of a centre's largest coordinate: more than rounding leaves in a mean, and less than any sensor resolves.
 * It owes nothing to the other clusters, since one wide or far one would then hide every anomaly.
 */
const LEAST_RADIUS = 1e-11;

/** Finite, since JSON writes Infinity as null, which passes any threshold. */
function scoreOf(distance: number, radius: number, floor: number): number {
  if (Math.max(radius, distance) <= floor) return 0;
  return Math.min(distance / Math.max(radius, floor), Number.MAX_VALUE);
}

/** An update made ready to label readings, with distance measured as its pipeline does. */
export class Model {
  private readonly space: Space;
  private readonly centres: Float64Array;
  private readonly distances: Float64Array;
  /** The least radius that each cluster is taken to have. */
  private readonly floors: number[];
  private readonly vectors: ReturnType<typeof vectorsOf>;
  private labeller: Labeller | undefined;

  constructor(
    readonly update: Update,
    { replay = false }: ModelOptions = {},
  ) {
    this.space = new Space(update.metric);
    this.vectors = vectorsOf(update);
    this.centres = new Float64Array(update.centroids.length * this.space.dims);
    update.centroids.forEach(({ position }, row) => this.space.embed(position, this.centres, row));
    const ids = update.centroids.map(({ id }) => id);
    this.distances = new Float64Array(ids.length);
    this.floors = update.centroids.map(({ radius }, row) => {
      const size = rowOf(this.centres, this.space.dims, row).reduce(
        (most, at) => Math.max(most, Math.abs(at)),
        0,
      );
      return LEAST_RADIUS * (size || (radius ? 0 : 1));
    });
    const OwnLabeller = labellers.get(update.method);
    if (OwnLabeller && ids.length > 0) this.labeller = new OwnLabeller(update.tables, ids, replay);
  }

  /** Undefined if there is no centroid. */
  assign(reading: ModelReading | object): Assignment | undefined {
    const point = new Float64Array(this.space.dims);
    return this.assignPoint(point, this.read(reading, point, 0));
  }

  /** Labels a batch on its own. If it is the update's whole window, it gets a fair plan's weights exactly. */
  async assignAll(readings: readonly (ModelReading | object)[]): Promise<(Assignment | undefined)[]> {
    const { dims } = this.space;
    const points = new Float64Array(readings.length * dims);
    const attributes = readings.map((reading, row) => this.read(reading, points, row));
    const model = new Model(this.update);
    await model.fitTo(points, attributes);
    return attributes.map((attribute, row) => model.assignPoint(rowOf(points, dims, row), attribute));
  }

  /** Tunes a fair plan to the readings of its window, in coordinates, which are to be labelled next. */
  async fitTo(coordinates: Float64Array, attributes: readonly string[]): Promise<void> {
    const points = {
      dims: this.space.dims,
      coordinates,
      weights: new Float64Array(attributes.length).fill(1),
    };
    this.labeller = await this.labeller?.fittedTo(points, attributes, this.centres);
  }

  /** Writes the reading's coordinates to row `row` of `points`, and returns its attribute. */
  private read(reading: object, points: Float64Array, row: number): string {
    const { features } = this.update;
    const list = isList(reading)
      ? Array.from(reading).flatMap((value) => (isList(value) ? Array.from(value) : [value]))
      : undefined;
    const pick = (name: string, at: number): unknown =>
      list ? list[at] : pickField(reading as Container, name);
    const given: unknown[] = [];
    for (const { name, length, first } of this.vectors) {
      const whole = list ? undefined : pick(name, first);
      if (!isList(whole)) continue;
      if (whole.length !== length)
        throw new BarycastError(
          'INPUT',
          `The reading has ${whole.length} values for ${JSON.stringify(name)}, whose length is ${length}.`,
        );
      for (let at = 0; at < length; at++) given[first + at] = whole[at];
    }
    const width = features.length + Number(this.labeller !== undefined);
    if (list && this.vectors.length > 0 && list.length !== width)
      throw new BarycastError('INPUT', `The reading has ${list.length} values, and must have ${width}.`);
    const values = Float64Array.from(features, (name, at) => {
      const number = numberOf(given[at] ?? pick(name, at));
      if (Number.isFinite(number)) return number;
      throw new BarycastError('INPUT', `The reading has no number for ${JSON.stringify(name)}.`);
    });
    for (const { name, length, normalize, first } of this.vectors) {
      if (normalize && !toUnitLength(values.subarray(first, first + length)))
        throw new BarycastError(
          'INPUT',
          `The reading's ${JSON.stringify(name)} is all zeros, which cannot be normalized.`,
        );
    }
    this.space.embed(values, points, row);
    if (!this.labeller) return '';
    const attribute = attributeValue(pick(this.labeller.attribute, features.length));
    if (attribute !== '') return attribute;
    throw new BarycastError(
      'INPUT',
      `The reading has no value for ${JSON.stringify(this.labeller.attribute)}.`,
    );
  }

  /** For a reading that is already in the coordinates of the pipeline's space. */
  assignPoint(point: Float64Array, attribute = ''): Assignment | undefined {
    const { distances, labeller, update } = this;
    if (distances.length === 0) return undefined;
    let nearest = 0;
    for (let row = 0; row < distances.length; row++) {
      distances[row] = distanceBetween(point, 0, this.centres, row, point.length, update.distance);
      if (distances[row] < distances[nearest]) nearest = row;
    }
    const row =
      labeller?.label(
        attribute,
        distances.map((distance) => distance ** 2),
      ) ?? nearest;
    const [{ id, radius }, distance] = [update.centroids[row], distances[row]];
    return {
      id,
      distance,
      score: radius === null ? null : scoreOf(distance, radius, this.floors[row]),
      ...(labeller && { balance: labeller.balance() }),
    };
  }
}
