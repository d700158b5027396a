// A method of your own: one centroid, the mean. own-method.js runs it.
import { BarycastError, defineMethod, z } from 'barycast/operators';

/** totals: the count, the sum of squared lengths, then the sum of each coordinate. */
const summaryOf = (totals) => ({
  totals,
  add({ coordinates, dims }, from, to) {
    totals[0] += to - from;
    for (let at = from * dims; at < to * dims; at++) {
      totals[1] += coordinates[at] ** 2;
      totals[2 + (at % dims)] += coordinates[at];
    }
  },
  merge: (other) => other.totals.forEach((value, at) => (totals[at] += value)),
  snapshot: () => new Uint8Array(totals.slice().buffer),
  dispose() {},
});

export default defineMethod({
  options: z.strictObject({ method: z.literal('mean') }),
  stateOptions: [],
  create: (_options, { space }) => ({
    open: () => summaryOf(new Float64Array(2 + space.dims)),
    restore(bytes) {
      if (bytes.length !== 8 * (2 + space.dims)) throw new BarycastError('CORRUPT', 'A mean is damaged.');
      return summaryOf(new Float64Array(new Uint8Array(bytes).buffer));
    },
    async solve({ totals: [count, squares, ...sums] }) {
      const centres = Float64Array.from(sums, (sum) => sum / count);
      const cost = Math.max(0, squares - count * Math.hypot(...centres) ** 2);
      space.project(centres);
      return {
        cost,
        clusters: {
          centres,
          weights: Float64Array.of(count),
          radii: Float64Array.of(Math.sqrt(cost / count)),
        },
      };
    },
  }),
});
