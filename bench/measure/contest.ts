// Contestants take turns, each run in a process of its own, and are compared by their medians.
import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { median, plainCost } from '../../tools/simulation/synthetic.js';
import { printTable, runPythonPeer, type Usage, writeFloats } from './harness.js';
import { runJava } from './java.js';
import type { RowForm } from './library-pass.js';
import type { Timed } from './own-pass.js';

export interface Run extends Usage {
  readonly centres?: number[];
}

export interface Standing extends Usage {
  readonly name: string;
  /** On all the rows. NaN for a contestant that gives no centres. */
  readonly cost: number;
}

export type Contestant = (round: number) => Run | Promise<Run>;

export async function contest(
  contestants: Record<string, Contestant>,
  { rounds = 3, costOf }: { rounds?: number; costOf?: (centres: number[]) => number } = {},
): Promise<Standing[]> {
  const runs = Object.entries(contestants).map(([name, run]) => ({ name, run, done: [] as Run[] }));
  for (let round = 0; round < rounds; round++) for (const { run, done } of runs) done.push(await run(round));
  return runs.map(({ name, done }) => ({
    name,
    cpuSeconds: median(done.map((run) => run.cpuSeconds)),
    wallSeconds: median(done.map((run) => run.wallSeconds)),
    peakMb: median(done.map((run) => run.peakMb)),
    cost: median(done.map(({ centres }) => (costOf && centres?.length ? costOf(centres) : NaN))),
  }));
}

/** The first standing is ours. */
export function printStandings(title: string, standings: Standing[]): void {
  const [ours] = standings;
  printTable(
    [title, 'CPU s', 'wall s', 'peak MB', 'CPU / ours', 'cost / ours'],
    standings.map(({ name, cpuSeconds, wallSeconds, peakMb, cost }) => [
      name,
      cpuSeconds.toFixed(3),
      wallSeconds.toFixed(3),
      peakMb.toFixed(0),
      (cpuSeconds / ours.cpuSeconds).toFixed(2),
      Number.isNaN(cost) ? '' : (cost / ours.cost).toFixed(4),
    ]),
  );
}

/** Rows that every contestant has in memory before its clock starts. */
export class Field {
  private readonly file: string;

  constructor(
    readonly rows: Float64Array,
    readonly dims: number,
    name = 'rows',
  ) {
    this.file = writeFloats(name, rows);
  }

  get count(): number {
    return this.rows.length / this.dims;
  }

  readonly costOf = (centres: number[]): number => plainCost(this.rows, this.dims, centres);

  ours(operator: object, timed: Timed): Contestant {
    const script = fileURLToPath(new URL('own-pass.js', import.meta.url));
    return (round) => {
      const args = [script, this.file, this.dims, round, JSON.stringify(operator), timed].map(String);
      return JSON.parse(execFileSync(process.execPath, args, { maxBuffer: 1 << 28 }).toString()) as Run;
    };
  }

  library(k: number, form: RowForm): Contestant {
    const script = fileURLToPath(new URL('library-pass.js', import.meta.url));
    const args = ['--expose-gc', script, this.file, this.dims, k, form].map(String);
    return () => JSON.parse(execFileSync(process.execPath, args).toString()) as Run;
  }

  python(script: string, packages: string[], ...args: (string | number)[]): Contestant {
    return (round) => runPythonPeer<Run>(script, packages, [this.file, this.dims, round, ...args]);
  }

  moa(name: string, setting: number): Contestant {
    return (round) => runJava<Run>('MoaPass', [this.file, this.dims, round, name, setting]);
  }
}
