/** A randomiser's law as a linear map: the chance of each output, given each input. */
export interface Channel {
  readonly inputs: number;
  readonly outputs: number;
  /** Overwrites `chances` with each output's chance when the inputs have these shares. */
  forward(shares: Float64Array, chances: Float64Array): void;
  /** The transpose: overwrites `means` with each input's expected value of `values` over the outputs. */
  backward(values: Float64Array, means: Float64Array): void;
}

/** `rows` has, for each input, its chances of each output. */
export function denseChannel(rows: readonly Float64Array[]): Channel {
  return {
    inputs: rows.length,
    outputs: rows[0].length,
    forward(shares, chances) {
      chances.fill(0);
      for (let input = 0; input < rows.length; input++) {
        const row = rows[input];
        const share = shares[input];
        for (let output = 0; output < row.length; output++) chances[output] += share * row[output];
      }
    },
    backward(values, means) {
      for (let input = 0; input < rows.length; input++) {
        const row = rows[input];
        let mean = 0;
        for (let output = 0; output < row.length; output++) mean += row[output] * values[output];
        means[input] = mean;
      }
    },
  };
}

/**
 * Coordinates that are randomised independently, each by its own factor. Inputs and outputs are tables in
 * which the last coordinate changes fastest. It works along one axis at a time, so a 64 by 64 table costs
 * 2 × 64³ steps and not 64⁴.
 */
export function productChannel(factors: readonly Channel[]): Channel {
  const inputSizes = factors.map((factor) => factor.inputs);
  const outputSizes = factors.map((factor) => factor.outputs);
  return {
    inputs: product(inputSizes),
    outputs: product(outputSizes),
    forward: alongAxes(inputSizes, outputSizes, (axis, from, to) => factors[axis].forward(from, to)),
    backward: alongAxes(outputSizes, inputSizes, (axis, from, to) => factors[axis].backward(from, to)),
  };
}

const product = (sizes: readonly number[]): number => sizes.reduce((all, size) => all * size, 1);

/** Each pass maps the last axis and moves it to the front, so that all passes together keep the order. */
function alongAxes(
  fromSizes: readonly number[],
  toSizes: readonly number[],
  map: (axis: number, from: Float64Array, to: Float64Array) => void,
): (source: Float64Array, target: Float64Array) => void {
  const passes = fromSizes.map((size, axis) => {
    const lines = product(fromSizes.slice(0, axis)) * product(toSizes.slice(axis + 1));
    const [from, to] = [new Float64Array(size), new Float64Array(toSizes[axis])];
    return { lines, from, to, result: axis === 0 ? undefined : new Float64Array(lines * to.length) };
  });
  return (source, target) => {
    let table = source;
    for (let axis = passes.length - 1; axis >= 0; axis--) {
      const { lines, from, to, result = target } = passes[axis];
      for (let line = 0; line < lines; line++) {
        for (let at = 0; at < from.length; at++) from[at] = table[line * from.length + at];
        map(axis, from, to);
        for (let at = 0; at < to.length; at++) result[at * lines + line] = to[at];
      }
      table = result;
    }
  };
}

/** As `denseChannel`, and much faster for rows that are flat but for a few steps, since it keeps only those. */
export function steppedChannel(rows: readonly Float64Array[]): Channel {
  const outputs = rows[0].length;
  const steps = rows.map((row) => {
    const rises = row.map((chance, at) => chance - (at > 0 ? row[at - 1] : 0));
    // What is left out is rounding error.
    const places = Int32Array.from(row.keys()).filter((at) => Math.abs(rises[at]) > 1e-13 * row[at]);
    return { places, rises: Float64Array.from(places, (at) => rises[at]) };
  });
  const tails = new Float64Array(outputs);
  return {
    inputs: rows.length,
    outputs,
    forward(shares, chances) {
      chances.fill(0);
      for (let input = 0; input < steps.length; input++) {
        const { places, rises } = steps[input];
        for (let at = 0; at < places.length; at++) chances[places[at]] += shares[input] * rises[at];
      }
      for (let output = 1; output < outputs; output++) chances[output] += chances[output - 1];
    },
    backward(values, means) {
      for (let output = outputs - 1, sum = 0; output >= 0; output--) tails[output] = sum += values[output];
      for (let input = 0; input < steps.length; input++) {
        const { places, rises } = steps[input];
        let mean = 0;
        for (let at = 0; at < places.length; at++) mean += tails[places[at]] * rises[at];
        means[input] = mean;
      }
    },
  };
}
