import { describe, expect, test } from 'vitest';
import { CERTAIN } from '../../../operators/privacy/noise/coins.js';
import { built } from '../../support/local-privacy.js';

const { seededCoins } = built('operators/privacy/noise/seeded-coins.js');
const { deconvolve } = built('operators/privacy/estimators/deconvolve.js');
const {
  epsilonOfPiecewise,
  oneBitFor,
  piecewiseFor,
  piecewiseLaw,
  piecewiseShape,
  samplePiecewise,
  squareWaveFor,
  squareWaveReach,
} = built('operators/privacy/randomisers/piecewise.js');
const { cellValue, circularSignal, piecewiseChannel } = built(
  'operators/privacy/estimators/piecewise-estimates.js',
);
const { piecewiseVariance, unbiasedValue } = built('tools/reference/estimator-errors.js');

const FORMS = {
  sliding: (epsilon, cells) => piecewiseFor(epsilon, 'sliding', cells),
  centred: (epsilon, cells) => piecewiseFor(epsilon, 'centred', cells),
  circular: (epsilon, cells) => piecewiseFor(epsilon, 'circular', cells),
  'square wave': squareWaveFor,
  'one bit': oneBitFor,
};
const expectation = (shape, reading, of) =>
  piecewiseLaw(shape, reading).reduce((sum, chance, cell) => sum + chance * of(cell), 0);
const windowOf = (shape, reading) => {
  const law = piecewiseLaw(shape, reading);
  const [least, most] = [Math.min(...law), Math.max(...law)];
  const isInside = (chance) => chance > (least + most) / 2;
  return [law.findIndex(isInside) / shape.cells, (law.findLastIndex(isInside) + 1) / shape.cells];
};
function countsOf(shape, readingAt, draws, seed) {
  const [counts, coins] = [new Float64Array(shape.cells), seededCoins(seed)];
  for (let draw = 0; draw < draws; draw++) counts[samplePiecewise(shape, readingAt(draw), coins)]++;
  return counts;
}
const meanOver = (counts, of) =>
  counts.reduce((sum, count, cell) => sum + count * of(cell), 0) / counts.reduce((a, b) => a + b);

test.each([
  [1, 387, 2603973615],
  [2, 275, 1581467692],
  [4, 122, 581523398],
])('at epsilon %d the window has %d cells and the scatter is %d', (epsilon, window, scatter) => {
  expect(piecewiseFor(epsilon)).toEqual({ placement: 'sliding', cells: 1024, window, scatter });
});

describe.each(Object.entries(FORMS))('the %s form', (_, form) => {
  test.each([0.1, 0.5, 1, 2, 4, 8, 12, 16])(
    'has the worst ratio that it states, at epsilon %d',
    (epsilon) => {
      const shape = piecewiseShape.parse(form(epsilon));
      const [starts, shift] =
        shape.placement === 'sliding' ? [shape.cells - shape.window, 0] : [shape.cells, shape.window / 2];
      const [least, most] = [new Float64Array(shape.cells).fill(1), new Float64Array(shape.cells)];
      for (let start = 0; start <= starts; start++) {
        const law = piecewiseLaw(shape, (start + shift) / starts);
        for (let cell = 0; cell < law.length; cell++) {
          if (law[cell] < least[cell]) least[cell] = law[cell];
          if (law[cell] > most[cell]) most[cell] = law[cell];
        }
      }
      const worst = Math.log(Math.max(...most.map((chance, cell) => chance / least[cell])));
      expect(worst).toBeCloseTo(epsilonOfPiecewise(shape), 12);
      expect(worst).toBeLessThanOrEqual(epsilon);
      // All that is lost is the rounding of the scatter to a whole number.
      expect(epsilon - worst).toBeLessThan(1.02 / shape.scatter + 1.02 / (CERTAIN - shape.scatter));
    },
  );

  test.each([0, 0.03, 0.41, 1])('draws cells by its law, for the reading %d', (reading) => {
    const [shape, draws] = [form(1.5, 16), 40_000];
    const counts = countsOf(shape, () => reading, draws, `law ${reading}`);
    piecewiseLaw(shape, reading).forEach((chance, cell) => {
      expect(Math.abs(counts[cell] - draws * chance)).toBeLessThan(4.5 * Math.sqrt(draws * chance));
    });
  });

  test.each([-1e-20, -3.2, 7, Infinity, -Infinity, NaN])('gives a valid cell for %d', (reading) => {
    const shape = form(2);
    expect(countsOf(shape, () => reading, 500, 'odd').reduce((a, b) => a + b)).toBe(500);
    expect(expectation(shape, reading, () => 1)).toBeCloseTo(1, 12);
  });
});

test('a window that fills the row, or no scatter, is not a valid shape', () => {
  for (const fault of [{ window: 1024 }, { scatter: 0 }, { scatter: CERTAIN }, { cells: 2 ** 16 + 1 }])
    expect(piecewiseShape.safeParse({ ...piecewiseFor(2), ...fault }).success).toBe(false);
});

describe('a centred window', () => {
  test('lies where the thesis says, with its squared error', () => {
    const shape = piecewiseFor(1, 'centred');
    expect(windowOf(shape, 0).map((end) => end.toFixed(2))).toEqual(['0.00', '0.38']);
    expect(windowOf(shape, 0.5).map((end) => end.toFixed(2))).toEqual(['0.31', '0.69']);
    expect(expectation(shape, 0, (cell) => cellValue(shape, cell) ** 2)).toBeCloseTo(0.22087, 3);
  });

  test.each([
    [2, 0.9424],
    [4, 0.9055],
  ])('at epsilon %d has %d of the absolute error of a sliding one', (epsilon, ratio) => {
    const error = (shape) =>
      Array.from({ length: 49 }, (_, at) =>
        expectation(shape, at / 49, (cell) => Math.abs(cellValue(shape, cell) - at / 49)),
      ).reduce((a, b) => a + b);
    expect(error(piecewiseFor(epsilon, 'centred')) / error(piecewiseFor(epsilon))).toBeCloseTo(ratio, 3);
  });
});

describe('a sliding window', () => {
  test.each(['sliding', 'square wave', 'one bit'])(
    'is unbiased in the %s form, with the variance stated',
    (name) => {
      const shape = FORMS[name](1.3);
      for (const reading of [0, 0.123, 0.5, 1]) {
        const error = (cell) => unbiasedValue(shape, cell) - reading;
        expect(expectation(shape, reading, error)).toBeCloseTo(0, 9);
        expect(expectation(shape, reading, (cell) => error(cell) ** 2)).toBeCloseTo(
          piecewiseVariance(shape, reading),
          9,
        );
      }
    },
  );

  test.each([
    [0, 0.307],
    [0.1, 0.255],
    [0.5, 0.161],
  ])('gives back %d from a million draws, with variance %d', (reading, variance) => {
    const shape = piecewiseFor(2);
    const counts = countsOf(shape, () => reading, 1e6, 'million');
    const error = (cell) => unbiasedValue(shape, cell) - reading;
    expect(Math.abs(meanOver(counts, error))).toBeLessThan(0.002);
    expect(Math.abs(meanOver(counts, (cell) => error(cell) ** 2) / variance - 1)).toBeLessThan(0.02);
  });

  test('is the classic piecewise mechanism on [-1, 1]', () => {
    const shape = piecewiseFor(2 * Math.log(3));
    const signed = (position) => 2 * unbiasedValue(shape, position * shape.cells - 0.5) - 1;
    [0, ...windowOf(shape, 0.75), 1].forEach((end, at) =>
      expect(signed(end)).toBeCloseTo([-2, 0.25, 1.25, 2][at], 6),
    );
    expect(expectation(shape, 0.75, (cell) => Number(cell >= 576 && cell < 832))).toBeCloseTo(0.75, 8);
    expect(4 * piecewiseVariance(shape, 0.75)).toBeCloseTo(0.625, 5);
  });

  test('is the square wave on [-b, 1 + b]', () => {
    const [shape, reach] = [squareWaveFor(1, 2 ** 16), squareWaveReach(1)];
    const raw = (cell) => cellValue(shape, cell) * (1 + 2 * reach) - reach;
    expect(reach).toBeCloseTo(0.256083, 6);
    expect(expectation(shape, 0, raw)).toBeCloseTo(0.31606, 5);
    expect(expectation(shape, 1, raw) - expectation(shape, 0, raw)).toBeCloseTo(0.367879, 5);
    expect(expectation(shape, 0.75, raw) - 0.75).toBeCloseTo(-0.15803, 5);
    expect(expectation(shape, 0.75, (cell) => (raw(cell) - 0.59197) ** 2)).toBeCloseTo(0.143029, 5);
    expect(squareWaveReach(0.99e-5)).toBeCloseTo(squareWaveReach(1.01e-5), 6);
  });
});

test('a circular window has the same error at every angle, and keeps the direction', () => {
  const shape = piecewiseFor(2, 'circular');
  const angleOf = (cell) => 2 * Math.PI * cellValue(shape, cell);
  for (const angle of [0, 0.1, 3, 6.2]) {
    const over = (of) => expectation(shape, angle / (2 * Math.PI), (cell) => of(angleOf(cell) - angle));
    expect(over((turn) => Math.acos(Math.cos(turn)) ** 2)).toBeCloseTo(1.361, 2);
    expect(over(Math.cos)).toBeCloseTo(circularSignal(shape), 5);
  }
  expect(circularSignal(shape)).toBeCloseTo(0.56, 2);
  const counts = countsOf(shape, () => 0.1 / (2 * Math.PI), 1e6, 'turn');
  const [east, north] = [Math.cos, Math.sin].map((part) => meanOver(counts, (cell) => part(angleOf(cell))));
  expect(Math.abs(Math.atan2(north, east) - 0.1)).toBeLessThan(0.005);
});

test.each([
  ['sliding', 0.3, 0, 0.006],
  ['sliding', 0.03, 0, 0.006],
  ['centred', 0.03, 0.012, 0.03],
])('a %s window gives back a mode at %d to between %d and %d', (placement, mode, least, most) => {
  const shape = piecewiseFor(2, placement);
  const readings = seededCoins('modes')
    .normals(new Float64Array(100_000))
    .map((noise, at) => Math.min(0.999999, Math.max(0, (at % 5 < 3 ? mode : 0.7) + 0.05 * noise)));
  const counts = countsOf(shape, (at) => readings[at], readings.length, 'mixture');
  const surplus = deconvolve(piecewiseChannel(shape, 64), counts, 500);
  for (const reading of readings) surplus[Math.floor(64 * reading)] -= 1 / readings.length;
  let [carried, moved] = [0, 0];
  for (const share of surplus) moved += Math.abs((carried += share)) / 64;
  expect(moved).toBeGreaterThan(least);
  expect(moved).toBeLessThan(most);
});
