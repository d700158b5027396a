export {
  CENTRES,
  MINUTE,
  sampleStream as stream,
  START_MS,
} from '../../topology/tooling/testing/sample-stream.js';

/** Rows of coordinates as an operator takes them. */
export function asReadings(coordinates, dims) {
  return {
    dims,
    coordinates: Float64Array.from(coordinates),
    timesMs: new Float64Array(coordinates.length / dims),
  };
}

export const sum = (values) => [...values].reduce((total, value) => total + value, 0);
