import { rowOf } from '../../../operators/core/geometry/points.js';
import { design } from '../../../operators/methods/fedsel/design.js';
import { gradientOf } from '../../../operators/methods/fedsel/gradients.js';
import { fedselOptions } from '../../../operators/methods/fedsel/options.js';
import { weightCount } from '../../../operators/methods/fedsel/parameters.js';
import { solutionOf } from '../../../operators/methods/fedsel/results.js';
import { accuracyOf, train } from '../../../tools/simulation/federated-training.js';
import { type Adult, DEVICES, loadAdult, ROUNDS } from '../../data/adult-examples.js';
import { printTable, type Suite } from '../../measure/harness.js';

const RUNS = 8;
const EPSILONS = [2, 4];
const RATES = [0.3, 1, 3, 10, 30];
const FLAT_RATES = [0.01, 0.03, 0.1, 0.3, 1];

const percent = (share: number): string => (100 * share).toFixed(1);
const meanOf = (values: number[]): number => values.reduce((sum, value) => sum + value) / values.length;

/** The same rounds, with every device's whole gradient. */
function withoutPrivacy({ trained, tested }: Adult): number {
  const { space, rows } = trained;
  const { model } = design(fedselOptions.parse({ method: 'fedsel', epsilon: 1, expectedCount: 1 }), space);
  const solutions = RATES.map((rate) => {
    const weights = new Float64Array(weightCount(model));
    for (let round = 0; round < ROUNDS; round++) {
      const before = [...weights];
      for (let row = round * DEVICES; row < (round + 1) * DEVICES; row++) {
        const { values } = gradientOf(model, before, rowOf(rows, space.dims, row));
        values.forEach((value, at) => (weights[at] -= (rate * value) / DEVICES));
      }
    }
    return solutionOf(model, { round: ROUNDS, weights, sizes: new Float64Array(0) }, space);
  });
  return accuracyOf(solutions.toSorted((a, b) => accuracyOf(b, trained) - accuracyOf(a, trained))[0], tested);
}

interface Tuned {
  readonly learningRate: number;
  readonly text: string;
}

/** At the learning rate that does best on the training rows. */
async function tuned({ trained, tested }: Adult, options: object, rates: number[]): Promise<Tuned> {
  const results = [];
  for (const learningRate of rates) {
    const models = [];
    for (let seed = 1; seed <= RUNS; seed++)
      models.push(await train(trained, { ...options, learningRate, expectedCount: DEVICES }, ROUNDS, seed));
    const scores = models.map((model) => accuracyOf(model, tested));
    const spread = Math.hypot(...scores.map((score) => score - meanOf(scores))) / Math.sqrt(RUNS - 1);
    const fit = meanOf(models.map((model) => accuracyOf(model, trained)));
    results.push({
      learningRate,
      fit,
      text: `${percent(meanOf(scores))} ± ${percent(spread)} at rate ${learningRate}`,
    });
  }
  return results.sort((a, b) => b.fit - a.fit)[0];
}

export const suite: Suite = {
  title: `Logistic regression on Adult, ${ROUNDS} rounds of ${DEVICES} devices: % of test rows right, and its spread over ${RUNS} runs`,
  needsData: true,
  isLong: true,
  async run({ dataFolder }) {
    const adult = loadAdult(dataFolder!);
    const results: { epsilon: number; flat: Tuned; own: Tuned }[] = [];
    for (const epsilon of EPSILONS) {
      const flat = await tuned(adult, { epsilon, selector: 'flat' }, FLAT_RATES);
      results.push({ epsilon, flat, own: await tuned(adult, { epsilon }, RATES) });
    }
    const { rows, space } = adult.tested;
    const always = meanOf(
      [...rows.filter((_, at) => (at + 1) % space.dims === 0)].map((label) => Number(label < 0.5)),
    );
    console.log(
      `Without privacy: ${percent(withoutPrivacy(adult))}. Always answering "no": ${percent(always)}.\n`,
    );
    printTable(
      ['epsilon', 'fedsel, simulated', 'flat, simulated'],
      results.map(({ epsilon, own, flat }) => [epsilon, own.text, flat.text]),
    );
  },
};
