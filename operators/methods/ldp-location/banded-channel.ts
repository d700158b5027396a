import type { Channel } from '../../privacy/estimators/channel.js';

/** Smaller differences from the background are rounding. */
const LEAST_EXCESS = 1e-15;

/** The stretches of a row that are above the background: one for a window, or two if it wraps. */
function bandsOf(
  excess: Float64Array,
  input: number,
): { input: number; from: number; excess: Float64Array }[] {
  const bands = [];
  for (let from = 0, to = 0; from < excess.length; from = ++to) {
    while (excess[to] > LEAST_EXCESS) to++;
    if (to > from) bands.push({ input, from, excess: excess.subarray(from, to) });
  }
  return bands;
}

/** The same as `denseChannel`, but it visits only the windows, and takes the background that all rows share once. */
export function bandedChannel(rows: readonly Float64Array[]): Channel {
  const background = rows[0].map((_, output) => Math.min(...rows.map((row) => row[output])));
  const bands = rows.flatMap((row, input) =>
    bandsOf(
      row.map((chance, output) => chance - background[output]),
      input,
    ),
  );
  return {
    inputs: rows.length,
    outputs: background.length,
    forward(shares, chances) {
      let total = 0;
      for (let input = 0; input < shares.length; input++) total += shares[input];
      for (let output = 0; output < chances.length; output++) chances[output] = total * background[output];
      for (let band = 0; band < bands.length; band++) {
        const { input, from, excess } = bands[band];
        const share = shares[input];
        for (let at = 0; at < excess.length; at++) chances[from + at] += share * excess[at];
      }
    },
    backward(values, means) {
      let shared = 0;
      for (let output = 0; output < values.length; output++) shared += background[output] * values[output];
      means.fill(shared);
      for (let band = 0; band < bands.length; band++) {
        const { input, from, excess } = bands[band];
        let own = 0;
        for (let at = 0; at < excess.length; at++) own += excess[at] * values[from + at];
        means[input] += own;
      }
    },
  };
}
