import { sumOf } from '../../../operators/core/geometry/points.js';
import { coresetOf } from '../../../tools/simulation/fair-checks.js';
import { mixture } from '../../../tools/simulation/synthetic.js';
import { cpuSeconds, printTable, type Suite } from '../../measure/harness.js';

const COUNT = 10_000;

export const suite: Suite = {
  title: "fair-kmeans's coreset with and without the sketch: 10,000 readings of two values, k = 10",
  run() {
    const table = [128, 512].map((dims) => {
      const colours = new Int32Array(COUNT).map((_, row) => row % 2);
      const weights = new Float64Array(COUNT).fill(1);
      const points = { dims, coordinates: mixture(COUNT, dims, 10, 1, 1), colours, colourCount: 2, weights };
      const [sketched, whole] = [32, dims].map((sketchSize) => {
        let scatter = 0;
        const seconds = cpuSeconds(
          () => (scatter = sumOf(coresetOf(points, 1, { k: 10, sketchSize }).scatter)),
        );
        return { seconds, scatter };
      });
      const ratios = [whole.seconds / sketched.seconds, sketched.scatter / whole.scatter];
      return [dims, ...ratios.map((ratio) => ratio.toFixed(2))];
    });
    printTable(['d', 'speed ratio', 'scatter ratio'], table);
  },
};
