import { gaussian, seededRandom } from '../../operators/core/random.js';
import { definePipeline } from '../pipeline/define.js';
import type { Pipeline } from '../pipeline/schema.js';
import { demoWindows, START_MS, WINDOW_MS } from './demo-clock.js';

const STEP_MS = 10_000;
/** From here on, times are in minutes. */
const [CYCLE, RAMP] = [120, 3];
/** In the order of a cycle, with the time at which the pump sets off for each. */
const MODES = [
  { from: 0, rpm: 0, current: 0.3, vibration: 0.1 },
  { from: 20, rpm: 900, current: 4, vibration: 1.1 },
  { from: 45, rpm: 1480, current: 11, vibration: 2.2 },
];
/** A bearing that shakes in the loaded mode. It first does so within the head start, and again after each repair. */
const FAULT = { first: 540, grows: 10, lasts: 50, every: 240, vibration: 1.6 };

export function pumpPipeline(): Pipeline {
  return definePipeline({
    name: 'demo-pump',
    source: { file: '-' },
    features: ['rpm', 'current', 'vibration'],
    time: 'time',
    device: 'pump',
    monitor: { learn: '7h', names: { stopped: 'rpm < 100', loaded: 'current > 8', idling: 'rpm >= 100' } },
  });
}

function faultAt(minutes: number): number {
  const age = (minutes - FAULT.first) % FAULT.every;
  return age < 0 || age >= FAULT.lasts ? 0 : FAULT.vibration * Math.min(1, age / FAULT.grows);
}

/** JSON Lines from a pump that stops, idles and works in turn, and now and then develops a fault. */
export async function* demoPump(signal: AbortSignal, windows = Infinity): AsyncGenerator<string> {
  const random = seededRandom('demo-pump');
  for await (const window of demoWindows(signal, windows)) {
    let lines = '';
    for (let ms = window * WINDOW_MS; ms < (window + 1) * WINDOW_MS; ms += STEP_MS) {
      const minutes = ms / 60_000;
      const at = MODES.findLastIndex(({ from }) => from <= minutes % CYCLE);
      const [before, mode] = [MODES.at(at - 1)!, MODES[at]];
      const done = Math.min(1, ((minutes % CYCLE) - mode.from) / RAMP);
      const level = (key: keyof typeof mode): number => before[key] + done * (mode[key] - before[key]);
      const reading = {
        pump: 'pump-1',
        time: START_MS + ms,
        rpm: level('rpm') * (1 + 0.006 * gaussian(random)),
        current: level('current') * (1 + 0.02 * gaussian(random)),
        vibration: level('vibration') * (1 + 0.05 * gaussian(random)) + faultAt(minutes),
      };
      lines += `${JSON.stringify(reading)}\n`;
    }
    yield lines;
  }
}
