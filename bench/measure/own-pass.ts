// One method on rows in memory, in a process of its own like each peer: file dims seed operator timed.
import { readFileSync } from 'node:fs';
import { sleep } from '../../common/sleep.js';
import type { Method } from '../../operators/contract.js';
import { Space } from '../../operators/core/geometry/space.js';
import { seededRandom } from '../../operators/core/random.js';
import { type AnyMethod, methods } from '../../operators/registry.js';
import { peakMb } from './peak-memory.js';

export type Timed = 'adding' | 'solving' | 'both';

const WARM_UP_ROWS = 10_000;

const [file, width, seed, operatorJson, timed] = process.argv.slice(2);
const bytes = readFileSync(file);
const dims = Number(width);
const coordinates = new Float64Array(bytes.buffer, bytes.byteOffset, bytes.length / 8);
const options = JSON.parse(operatorJson) as { method: string; k?: number };
const method = (methods as Record<string, AnyMethod>)[options.method] as Method;

function now(): number[] {
  const { user, system } = process.cpuUsage();
  return [(user + system) / 1e6, performance.now() / 1000];
}

async function pass(settings: object, count: number) {
  const operator = method.create(method.options.parse(settings), { space: Space.plain(dims) });
  const summary = operator.open({ seed });
  const opened = now();
  summary.add({ dims, coordinates, timesMs: new Float64Array(0) }, 0, count);
  const added = now();
  const { clusters } = await operator.solve(summary, { random: seededRandom(seed) });
  const [from, to] = [timed === 'solving' ? added : opened, timed === 'adding' ? added : now()];
  summary.dispose();
  return { cpuSeconds: to[0] - from[0], wallSeconds: to[1] - from[1], centres: [...clusters.centres] };
}

// As the peers' do, the engine gets a short pass in which to compile.
const count = coordinates.length / dims;
await pass({ ...options, ...(options.k && { k: Math.min(options.k, 20) }) }, Math.min(count, WARM_UP_ROWS));
await sleep(200);
console.log(JSON.stringify({ ...(await pass(options, count)), peakMb: peakMb() }));
