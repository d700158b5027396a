// ldp-histogram and ldp-joint on fleets in memory, for tests and benchmarks.
import type { Solution } from '../../operators/contract.js';
import { coordinateOfSlice, Space } from '../../operators/core/geometry/space.js';
import { drawIndex, seededRandom } from '../../operators/core/random.js';
import type { LocalMethod, LocalOperator } from '../../operators/privacy/local/local-contract.js';
import type { Coins } from '../../operators/privacy/noise/coins.js';
import type { Randomiser } from '../../operators/privacy/randomisers/mechanism.js';
import { withOwnDeal } from '../../operators/privacy/randomisers/tokens.js';
import type { ReportSummary } from '../../operators/privacy/summaries/report-summary.js';
import { methods } from '../../operators/registry.js';

type Options = { method: 'ldp-histogram' | 'ldp-joint' } & Record<string, unknown>;

/** A method on features called A1, A2 and so on. One of size 0 has the range 0 to 1, and others categories from "0". */
export class CountingFleet {
  readonly local: LocalOperator;
  readonly parameters: unknown;
  readonly randomiser: Randomiser;

  constructor(
    options: Options,
    readonly sizes: readonly number[],
  ) {
    const space = new Space(
      sizes.map((size) => ({ type: 'linear', range: [0, size || 1] })),
      sizes.map((size, at) => ({
        name: `A${at + 1}`,
        categories: size ? [...Array(size).keys()].map(String) : undefined,
      })),
    );
    const method: LocalMethod = methods[options.method];
    this.local = method.create(method.options.parse(options), { space });
    this.parameters = this.local.firstParameters(seededRandom('plan'));
    this.randomiser = method.mechanism(this.parameters);
  }

  reports(rows: readonly (readonly number[])[], coins: Coins): Uint8Array[] {
    const [randomiser, { sizes }] = [withOwnDeal(this.randomiser), this];
    const point = new Float64Array(sizes.length);
    return rows.map((row) => {
      for (let at = 0; at < sizes.length; at++)
        point[at] = sizes[at] ? coordinateOfSlice(row[at], sizes[at]) : row[at];
      return randomiser.randomise(point, coins);
    });
  }

  summarize(reports: readonly Uint8Array[]): ReportSummary {
    const summary = this.local.open(this.parameters);
    for (let at = 0; at < reports.length; at++) summary.add(reports[at]);
    return summary;
  }

  async solve(summary: ReportSummary): Promise<Required<Solution>> {
    const solution = await this.local.solve(summary, { random: seededRandom('solve') });
    if ('swamped' in solution) throw new Error(solution.swamped);
    return solution as Required<Solution>;
  }

  run(rows: readonly (readonly number[])[], coins: Coins): Promise<Required<Solution>> {
    return this.solve(this.summarize(this.reports(rows, coins)));
  }
}

/** Six features of four values, of which A2, A3 and A5 each copy the one before with the chance 0.7. */
export function chainedRows(count: number, seed: number): number[][] {
  const random = seededRandom(`chain ${seed}`);
  return Array.from({ length: count }, () => {
    const row: number[] = [];
    for (let at = 0; at < 6; at++)
      row.push(
        [1, 2, 4].includes(at) && random() < 0.7
          ? row[at - 1]
          : drawIndex(4, (value) => 4 - value, 10, random),
      );
    return row;
  });
}

/** A device for each unit of `counts`, which holds that count's item. */
export const rowsWithCounts = (counts: readonly number[]): number[][] =>
  counts.flatMap((count, item) => Array<number[]>(count).fill([item]));

/** The rows' own shares in the table of the features in `set`. */
export function trueTable(
  rows: readonly (readonly number[])[],
  sizes: readonly number[],
  set: readonly number[],
): number[] {
  const shares = Array<number>(set.reduce((cells, feature) => cells * sizes[feature], 1)).fill(0);
  for (const row of rows)
    shares[set.reduce((cell, feature) => cell * sizes[feature] + row[feature], 0)] += 1 / rows.length;
  return shares;
}

export function columnOf({ tables }: Required<Solution>, table: string, column: string): number[] {
  return tables[table].rows.map((row) => row[tables[table].columns.indexOf(column)] as number);
}

export const totalVariation = (a: ArrayLike<number>, b: readonly number[]): number =>
  b.reduce((sum, share, at) => sum + Math.abs(a[at] - share), 0) / 2;

export const squaredError = (a: ArrayLike<number>, b: readonly number[]): number =>
  b.reduce((sum, share, at) => sum + (a[at] - share) ** 2, 0);

export function earthMoverDistance(a: readonly number[], b: readonly number[]): number {
  let carried = 0;
  return a.reduce((sum, share, at) => sum + Math.abs((carried += share - b[at])), 0) / a.length;
}

/** How many of the unbiased shares lie within 1.96 standard errors of the truth. */
export const coveredCount = (
  unbiased: readonly number[],
  errors: readonly number[],
  truth: readonly number[],
): number => truth.filter((share, at) => Math.abs(unbiased[at] - share) <= 1.96 * errors[at]).length;
