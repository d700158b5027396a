import { type DeviceState, deviceKey, type MonitorEvent } from '../../topology/updates/event.js';
import { counted } from './text.js';

/** What a run on a file should say of its monitor at the end. */
export class MonitorTally {
  private alerts = 0;
  private hasDevices = false;
  private readonly learning = new Map<string, DeviceState>();

  get isEmpty(): boolean {
    return !this.hasDevices;
  }

  addEvent({ type }: MonitorEvent): void {
    if (type === 'alert-raised') this.alerts++;
  }

  addDevice(state: DeviceState): void {
    this.hasDevices = true;
    if (state.state === 'learning') this.learning.set(deviceKey(state), state);
    else this.learning.delete(deviceKey(state));
  }

  lines(werePrinted: boolean): string[] {
    const { learning } = this;
    const lines = werePrinted
      ? []
      : [`The monitor raised ${counted(this.alerts, 'alert')}. --events prints its events.`];
    if (learning.size === 0) return lines;
    const furthest = [...learning.values()].reduce((a, b) => (b.progress > a.progress ? b : a));
    const who = learning.size === 1 ? 'One device is' : `${counted(learning.size, 'device')} are`;
    return [
      ...lines,
      `${who} still learning, and so not watched: ${deviceKey(furthest)} is ${Math.floor(100 * furthest.progress)}% of the way, after ${counted(furthest.readings, 'reading')}. Lower monitor.learn, or give more readings.`,
    ];
  }
}
