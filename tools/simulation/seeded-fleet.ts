// A fleet that reports window after window with seeded coins, for tests and benchmarks of local methods.
import type { Solution } from '../../operators/contract.js';
import { rowOf } from '../../operators/core/geometry/points.js';
import type { Space } from '../../operators/core/geometry/space.js';
import { type Random, seededRandom } from '../../operators/core/random.js';
import type { LocalMethod, LocalOperator } from '../../operators/privacy/local/local-contract.js';
import { asSolution } from '../../operators/privacy/local/release.js';
import { drawTier } from '../../operators/privacy/local/tiers.js';
import type { Coins } from '../../operators/privacy/noise/coins.js';
import { seededCoins } from '../../operators/privacy/noise/seeded-coins.js';
import type { Mechanism } from '../../operators/privacy/randomisers/mechanism.js';
import type { ReportSummary } from '../../operators/privacy/summaries/report-summary.js';
import { type AnyMethod, methods } from '../../operators/registry.js';

export class SeededFleet {
  readonly operator: LocalOperator;
  /** For the next two windows, as plans are published. */
  readonly planned: unknown[];
  private readonly mechanism: Mechanism;
  private readonly coins: Coins;
  private readonly random: Random;
  private memory: Uint8Array | undefined;

  constructor(options: { method: string } & Record<string, unknown>, space: Space, seed = 'fleet') {
    const method = (methods as Record<string, AnyMethod>)[options.method] as LocalMethod;
    this.operator = method.create(method.options.parse(options), { space });
    this.mechanism = method.mechanism;
    this.coins = seededCoins(seed);
    this.random = seededRandom(seed);
    const first = this.operator.firstParameters(this.random);
    this.planned = [first, first];
  }

  /** `rows` has a point of the unit box for each device. */
  collect(rows: Float64Array): ReportSummary {
    const [randomiser, summary] = [this.mechanism(this.planned[0]), this.operator.open(this.planned[0])];
    for (let row = 0; row < rows.length / randomiser.dims; row++) {
      const report = drawTier(randomiser, this.coins).randomise(
        rowOf(rows, randomiser.dims, row),
        this.coins,
      );
      if (!summary.add(report)) throw new Error('An honest report was refused.');
    }
    return summary;
  }

  async solve(summary: ReportSummary): Promise<Solution> {
    const solution = await this.operator.solve(summary, { random: this.random, memory: this.memory });
    this.planned.push(this.operator.nextParameters(this.planned.shift(), solution, this.random));
    const result = asSolution(solution, this.memory);
    this.memory = result.memory;
    return result;
  }

  window(rows: Float64Array): Promise<Solution> {
    return this.solve(this.collect(rows));
  }
}

export function columnOf({ tables }: Pick<Solution, 'tables'>, table: string, column: string): number[] {
  const { columns, rows } = tables![table];
  return rows.map((row) => row[columns.indexOf(column)] as number);
}

export function featureMeans(rows: Float64Array, dims: number): number[] {
  const sums = new Float64Array(dims);
  for (let at = 0; at < rows.length; at++) sums[at % dims] += rows[at];
  return Array.from(sums, (sum) => (sum * dims) / rows.length);
}
