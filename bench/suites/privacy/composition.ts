import assert from 'node:assert/strict';
import { Allowance } from '../../../operators/methods/dp-kmeans/allowance.js';
import type { Crowd } from '../../../operators/privacy/accountant/clones.js';
import { composedEpsilon } from '../../../operators/privacy/accountant/composition.js';
import { printTable, runPythonPeer, type Suite } from '../../measure/harness.js';

const TOLERANCE = 0.005;

interface Comparison {
  readonly name: string;
  readonly ours: number;
  /** What the peer is told. */
  readonly given: { readonly windows: number; readonly delta: number };
}

function shuffled(
  devices: number,
  localEpsilon: number,
  randomiser: Crowd['randomiser'],
  windows: number,
  delta = 1e-6,
): Comparison {
  const crowd = { devices, localEpsilon, randomiser };
  const name = `${devices} shuffled at ${localEpsilon}, ${randomiser}`;
  return { name, ours: composedEpsilon(crowd, windows, delta), given: { ...crowd, windows, delta } };
}

function central(noise: 'laplace' | 'gaussian', epsilon: number, windows: number, delta = 1e-6): Comparison {
  const allowance = new Allowance({ epsilon, delta }, noise);
  const cost = allowance.costOf(windows);
  const price = noise === 'laplace' ? { laplace: epsilon } : { rho: allowance.usual.rho };
  return {
    name: `central ${noise} at ${epsilon}`,
    ours: cost.epsilon,
    given: { ...price, windows, delta: cost.delta },
  };
}

export const suite: Suite = {
  title: 'the epsilon of many windows, against dp-accounting',
  run() {
    const comparisons = [
      shuffled(1, 0.5, 'rr', 21, 1e-3),
      shuffled(1, 0.1, 'rr', 365),
      shuffled(1000, 2, 'any', 10),
      shuffled(10_000, 4, 'any', 1),
      shuffled(10_000, 4, 'rr', 24),
      shuffled(10_000, 4, 'any', 365, 1e-8),
      shuffled(100_000, 6, 'any', 100),
      central('laplace', 0.5, 10),
      central('gaussian', 1, 1),
      central('gaussian', 1, 24),
      central('gaussian', 0.1, 8760, 1e-9),
    ];
    const given = JSON.stringify(comparisons.map((each) => each.given));
    const theirs = runPythonPeer<number[]>(
      'composition.py',
      ['dp-accounting==0.6.0'],
      [given],
      'python-dp-accounting',
    );
    printTable(
      ['', 'windows', 'delta', 'Barycast', 'dp-accounting', 'ratio'],
      comparisons.map(({ name, ours, given: { windows, delta } }, at) => [
        name,
        windows,
        delta,
        ours.toFixed(4),
        theirs[at].toFixed(4),
        (ours / theirs[at]).toFixed(5),
      ]),
    );
    comparisons.forEach(({ name, ours }, at) => assert(Math.abs(ours / theirs[at] - 1) <= TOLERANCE, name));
  },
};
