import { expect, test } from 'vitest';
import { squaredDistance } from '../../../operators/core/geometry/points.js';
import { Space } from '../../../operators/core/geometry/space.js';

const measure = (type, range = null) => ({ type, range });
const GLOBE = new Space([measure('lat'), measure('lon')]);

function embedBoth(space, a, b) {
  const points = new Float64Array(2 * space.dims);
  [a, b].forEach((values, row) => space.embed(values, points, row));
  return points;
}

function distance(space, a, b) {
  const points = embedBoth(space, a, b);
  return Math.sqrt(squaredDistance(points, 0, points, 1, space.dims));
}

test('a range scales its feature to unit width', () => {
  expect(distance(new Space([measure('linear', [400, 2000])]), [400], [1200])).toBe(0.5);
});

test('an angle wraps, in degrees or over its range', () => {
  expect(distance(new Space([measure('angle')]), [359], [1])).toBeCloseTo(2, 3);
  expect(distance(new Space([measure('angle', [0, 24])]), [23.9], [0.14])).toBeCloseTo(0.01, 5);
});

test('a lat/lon pair is measured in kilometres, also across the date line', () => {
  expect(distance(GLOBE, [48.8566, 2.3522], [51.5074, -0.1278])).toBeCloseTo(343.5, 0);
  expect(distance(GLOBE, [0, 179.5], [0, -179.5])).toBeCloseTo(111.19, 1);
});

test("a mean is published in the sensor's units", () => {
  const space = new Space([measure('linear', [10, 20]), measure('angle'), measure('lat'), measure('lon')]);
  const points = embedBoth(space, [12, 340, 0, 179], [14, 10, 0, -177]);
  const mean = points.subarray(0, space.dims).map((value, axis) => (value + points[space.dims + axis]) / 2);
  space.project(mean);
  expect(space.position(mean, 0)).toEqual([13, 355, 0, -179].map((value) => expect.closeTo(value, 9)));
  expect(Math.hypot(...mean.subarray(3))).toBeCloseTo(6371.0088, 6);
});
