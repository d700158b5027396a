// The linear program of a fair assignment, over weights that start in one cluster and may move.
// With f the fraction of a colour that is in a cluster, and F the fraction of all weight that is:
//   minimise the cost of the moves,  so that  lowest * F <= f <= highest * F  for each cluster and colour.
// Fractions keep a rare colour as well scaled as a common one.
import type { Highs } from 'highs';
import { sumOf } from '../../core/geometry/points.js';
import type { Balance, Cells } from './coloured.js';

/** What all of a colour weighs in the program, so that the solver's absolute tolerance is far below a reading. */
const WHOLE = 1e4;
/**
 * Costs are relative to the median move. A spike can spread them beyond what floats resolve, so they are
 * capped, and harder if the solver fails. That can make a plan dearer, but never unfair.
 */
const ATTEMPTS = [
  { maxCost: 1e7, presolve: 'off', dual_feasibility_tolerance: 1e-9, primal_feasibility_tolerance: 1e-7 },
  { maxCost: 1e5, presolve: 'on', dual_feasibility_tolerance: 1e-7, primal_feasibility_tolerance: 1e-7 },
  { maxCost: 1e2, presolve: 'off', dual_feasibility_tolerance: 1e-6, primal_feasibility_tolerance: 1e-5 },
];

export interface MovableWeight {
  readonly colour: number;
  readonly home: number;
  readonly weight: number;
  /** Where it may go, and what that adds for each unit of weight. */
  readonly moves: readonly { readonly cluster: number; readonly cost: number }[];
}

/** Bounds on the shares, or the very weight that each cell must get. */
export type Goal = { readonly balance: Balance } | { readonly cells: Cells };

export interface Moved {
  /** The fraction of its weight that takes each move, in the order of the weights. */
  readonly fractions: Float64Array;
  /** The duals: a weight takes a move only if its cost, plus the price there, is at most the price at home. */
  readonly prices: Cells;
}

let loading: Promise<Highs> | undefined;

/** The solver is 3.5 MB of WebAssembly, so only those who need it load it. */
function loadSolver(): Promise<Highs> {
  // Its types describe the CommonJS build, whose default export lies one level deeper.
  return (loading ??= import('highs').then((module) =>
    (module.default as unknown as () => Promise<Highs>)(),
  ));
}

/** Built a column at a time. */
class Program {
  readonly rowLower: number[] = [];
  readonly rowUpper: number[] = [];
  readonly colCost: number[] = [];
  readonly colLower: number[] = [];
  readonly colUpper: number[] = [];
  readonly starts = [0];
  readonly indices: number[] = [];
  readonly values: number[] = [];

  addRow(lower: number, upper: number): number {
    this.rowLower.push(lower);
    return this.rowUpper.push(upper) - 1;
  }

  addColumn(cost: number, lower: number, upper: number, entries: [row: number, value: number][]): void {
    this.colCost.push(cost);
    this.colLower.push(lower);
    this.colUpper.push(upper);
    for (const [row, value] of entries) {
      if (value === 0) continue;
      this.indices.push(row);
      this.values.push(value);
    }
    this.starts.push(this.indices.length);
  }

  async solve(): Promise<{ colValue: Float64Array; rowDual: Float64Array } | undefined> {
    const highs = await loadSolver();
    const { starts, indices, values, ...bounds } = this;
    const size = { numRows: this.rowLower.length, numCols: this.colCost.length };
    const matrix = { format: 'csc' as const, ...size, starts, indices, values };
    for (const { maxCost, ...settings } of ATTEMPTS) {
      const colCost = this.colCost.map((cost) => Math.max(-maxCost, Math.min(maxCost, cost)));
      const { status, solution } = highs.withModel({ ...bounds, ...size, colCost, matrix }, (model) => {
        model.options.set({ output_flag: false, ...settings });
        model.raw.run();
        return { status: model.getModelStatus(), solution: model.getSolution() };
      });
      if (status === highs.constants.modelStatus.optimal) return solution;
      if (status === highs.constants.modelStatus.infeasible) break;
    }
    return undefined;
  }
}

/** `totals` is the weight of each colour. Undefined if these moves cannot meet the goal. */
export async function moveAtLeastCost(
  movables: readonly MovableWeight[],
  totals: Float64Array,
  k: number,
  goal: Goal,
): Promise<Moved | undefined> {
  const colourCount = totals.length;
  const shares = totals.map((total) => total / sumOf(totals));
  const amountOf = ({ weight, colour }: MovableWeight): number => (WHOLE * weight) / totals[colour];
  const atHome = new Float64Array(k * colourCount);
  for (const movable of movables) atHome[movable.home * colourCount + movable.colour] += amountOf(movable);

  // The first rows say of each cell:  f + what leaves - what comes = what starts there.
  const program = new Program();
  for (const amount of atHome) program.addRow(amount, amount);
  if ('balance' in goal) {
    for (let cluster = 0; cluster < k; cluster++) boundShares(program, cluster, shares, goal.balance);
  } else {
    goal.cells.forEach((weight, cell) => {
      const amount = (WHOLE * weight) / totals[cell % colourCount];
      program.addColumn(0, amount, amount, [[cell, 1]]);
    });
  }

  const firstMove = program.colCost.length;
  const sizes = movables.flatMap(({ moves, colour }) =>
    moves.map(({ cost }) => shares[colour] * Math.abs(cost)),
  );
  const sorted = Float64Array.from(sizes)
    .filter((size) => size > 0)
    .sort();
  const scale = sorted.at(sorted.length >> 1) ?? 1;
  for (const movable of movables) {
    const { colour, home, moves } = movable;
    // A weight with one move needs only a bound, which the solver handles far faster than a row.
    const own: [number, number][] =
      moves.length > 1 ? [[program.addRow(-Infinity, amountOf(movable)), 1]] : [];
    for (const { cluster, cost } of moves) {
      program.addColumn((shares[colour] * cost) / scale, 0, amountOf(movable), [
        [home * colourCount + colour, 1],
        [cluster * colourCount + colour, -1],
        ...own,
      ]);
    }
  }

  const solution = await program.solve();
  if (!solution) return undefined;
  const { colValue, rowDual } = solution;
  return {
    fractions: colValue.slice(firstMove).map((amount, move) => amount / program.colUpper[firstMove + move]),
    prices: atHome.map((_, cell) => (rowDual[cell] * scale) / shares[cell % colourCount]),
  };
}

function boundShares(
  program: Program,
  cluster: number,
  shares: Float64Array,
  [lowest, highest]: Balance,
): void {
  const sumRow = program.addRow(0, 0);
  const ofWhole: [number, number][] = [[sumRow, -1]];
  shares.forEach((share, colour) => {
    const [above, below] = [program.addRow(0, Infinity), program.addRow(-Infinity, 0)];
    program.addColumn(0, -Infinity, Infinity, [
      [cluster * shares.length + colour, 1],
      [sumRow, share],
      [above, 1],
      [below, 1],
    ]);
    // No share passes 1, so a higher bound says no more.
    ofWhole.push([above, -lowest], [below, -Math.min(highest, 2 / share)]);
  });
  program.addColumn(0, -Infinity, Infinity, ofWhole);
}
