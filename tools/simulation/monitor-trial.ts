// One simulated machine under a monitor: it learns, runs healthy, and then gets a fault in one mode.
import { createMonitor } from '../../topology/clusterer/monitor.js';
import type { MonitorEvent } from '../../topology/updates/event.js';
import { Machine, type MachineOptions } from './machine.js';

/** The fault starts this long into a stay, and must be found within so many readings. */
const [SETTLED, DEADLINE] = [40, 50];
const SHIFT = 3;

export interface MonitorTrial {
  readonly modes: number;
  readonly falseAlerts: number;
  /** Readings from the fault's start to its alert. Undefined if there was none in time. */
  readonly delay?: number;
  readonly isBlamedRightly: boolean;
}

export function monitorTrial(
  options: MachineOptions,
  learn: number,
  healthy: number,
  trial: number,
): MonitorTrial {
  const machine = new Machine(options);
  const features = machine.centres[0].map((_, at) => `f${at}`);
  const monitor = createMonitor({ features, monitor: { learn } });
  const next = (): MonitorEvent[] => monitor.watch(machine.next());
  const events = Array.from({ length: learn + healthy }, next).flat();
  const mode = options.modes - 1;
  while (options.modes > 1 && !(machine.mode === mode && machine.stayed === SETTLED)) events.push(...next());
  const found = {
    modes: monitor.devices()[0].modes.length,
    falseAlerts: events.filter(({ type }) => type === 'alert-raised').length,
  };

  machine.fault = { mode, feature: trial % features.length, size: trial % 2 ? SHIFT : -SHIFT };
  for (let delay = 1; delay <= DEADLINE; delay++) {
    const alert = next().find((event) => event.type === 'alert-raised');
    if (alert)
      return {
        ...found,
        delay,
        isBlamedRightly: alert.causes[0].feature === features[machine.fault.feature],
      };
  }
  return { ...found, isBlamedRightly: false };
}
