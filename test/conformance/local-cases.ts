import { namesOfKind } from '../../operators/registry.js';
import { CENTRES, stream } from '../support/readings.js';

const files = import.meta.glob('./local-cases/*.ts', { eager: true, import: 'default' });

/**
 * `stream()`, with `perMinute` devices that each report once a minute. Beside x and y, a reading has two
 * categories: `mode` is a, b or c for its cluster, and `side` is left or right of x = 6.
 */
export function fleet(perMinute, minutes = 1) {
  return stream({ minutes, perMinute }).map((reading, at) => {
    const gaps = CENTRES.map(([x, y]) => Math.hypot(reading.x - x, reading.y - y));
    const mode = 'abc'[gaps.indexOf(Math.min(...gaps))];
    return { ...reading, device: `d${at % perMinute}`, mode, side: reading.x < 6 ? 'left' : 'right' };
  });
}

/**
 * For each local method, local-cases/<method>.ts gives
 * - `operator`: its options;
 * - `check(update, readings)`: asserts that the last of four windows is near the truth of its `fleet()`;
 * - `otherValues`: for every option, a value that changes some update of the four;
 * and if need be
 * - `features`: by default x and y, with ranges;
 * - `devices`: how many report in a window, by default 600;
 * - `needs`: by option, further options (and `features`) without which it has no effect;
 * - `variants`: changes to `operator` (and `features`) that reach the other randomisers and summaries.
 */
export const localCases = namesOfKind('local').map((name) => {
  const file = files[`./local-cases/${name}.ts`];
  if (!file) throw new Error(`${name} needs test/conformance/local-cases/${name}.ts`);
  const features = ['x', 'y'].map((axis) => ({ name: axis, range: [-4, 16] }));
  return { name, features, devices: 600, needs: {}, variants: [], ...file };
});
