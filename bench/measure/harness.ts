import { execFileSync, spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { formatTable } from '../../cli/terminal/text.js';
import { pythonWith } from '../../tools/cache.js';
import { projectPath } from '../../tools/project.js';

export interface BenchOptions {
  /** The folder of public data sets that docs/benchmarks.md describes. */
  readonly dataFolder?: string;
}

/** A file of bench/suites exports one of these as `suite`. */
export interface Suite {
  readonly title: string;
  readonly needsData?: boolean;
  /** Runs only when asked for by name. */
  readonly isLong?: boolean;
  run(options: BenchOptions): Promise<void> | void;
}

export function printTable(header: string[], rows: (string | number)[][]): void {
  console.log(`${formatTable([header, ...rows.map((row) => row.map(String))], [0])}\n`);
}

/** The CPU seconds that `work` takes in this process. */
export function cpuSeconds(work: () => void): number {
  const before = process.cpuUsage();
  work();
  const { user, system } = process.cpuUsage(before);
  return (user + system) / 1e6;
}

const scratch = mkdtempSync(join(tmpdir(), 'barycast-bench-'));
process.on('exit', () => rmSync(scratch, { recursive: true, force: true }));

/** A path that is removed when the run ends. */
export function scratchPath(name: string): string {
  return join(scratch, name);
}

/** Raw 64-bit floats, which numpy.fromfile reads. */
export function writeFloats(name: string, values: Float64Array): string {
  writeFileSync(scratchPath(name), values);
  return scratchPath(name);
}

/**
 * Runs a script of bench/peers and parses its JSON. `packages` are installed from PyPI on first use, into an
 * `environment` of their own if they conflict with others.
 */
export function runPythonPeer<Result>(
  script: string,
  packages: string[],
  args: (string | number)[],
  environment?: string,
): Result {
  const python = pythonWith(packages, environment);
  // These pin OpenBLAS to an old kernel, which would slow the peer.
  const env = { ...process.env, OPENBLAS_CORETYPE: undefined, OPENBLAS_L2_SIZE: undefined };
  const output = execFileSync(python, [projectPath('bench/peers', script), ...args.map(String)], {
    env,
    maxBuffer: 1 << 28,
  });
  return JSON.parse(output.toString()) as Result;
}

/** Node options that make a process end its standard error with a Usage. */
export const USAGE_PROBE = ['--import', new URL('usage-probe.js', import.meta.url).href];

export interface Usage {
  readonly peakMb: number;
  readonly cpuSeconds: number;
  readonly wallSeconds: number;
}

export function usageIn(stderr: string): Usage {
  return JSON.parse(stderr.trim().split('\n').at(-1)!) as Usage;
}

/** Runs the command line to its end, and returns what it printed and what it used. */
export function measureCli(args: string[]): Usage & { stdout: string } {
  const command = [...USAGE_PROBE, projectPath('dist/bin/barycast.js'), ...args];
  const { status, stdout, stderr } = spawnSync(process.execPath, command, {
    encoding: 'utf8',
    maxBuffer: 1 << 30,
  });
  if (status !== 0) throw new Error(`barycast ${args.join(' ')} failed: ${stderr}`);
  return { stdout, ...usageIn(stderr) };
}
