// The card of a monitor's newest events.
import type { Cause } from '../../../updates/event.js';
import type { MonitorData, ViewEvent } from '../history.js';
import { brief, briefTime, byId, html } from './drawing.js';

const HAPPENED: Record<ViewEvent['type'], string> = {
  learned: 'Learned its baseline',
  'mode-changed': 'Changed mode',
  'alert-raised': 'Alert raised',
  'alert-cleared': 'Alert cleared',
  silent: 'Fell silent',
  resumed: 'Resumed',
};

function causeText({ feature, value, expected, sign }: Cause): string {
  if (sign === 'stuck') return `${feature} stuck at ${brief(value, 6)}`;
  // Enough digits to show how the two differ.
  const digits = Math.ceil(Math.log10(Math.abs(expected / (value - expected)))) + 1;
  const shown = (number: number): string => brief(number, digits > 3 ? Math.min(digits, 12) : 3);
  return `${feature} ${shown(value)}, expected ${shown(expected)}`;
}

function eventRow({ time, reading, device, group, type, mode, modeName, cause }: ViewEvent): HTMLElement {
  const cells = [
    time === null ? `Reading ${brief(reading, 15)}` : `${briefTime(time)} UTC`,
    group === undefined || group === device ? device : `${group}/${device}`,
    HAPPENED[type],
    modeName ?? (mode === null ? '' : `Mode ${mode}`),
    cause ? causeText(cause) : '',
  ];
  const row = html('tr', ...cells.map((text) => Object.assign(html('td', text), { title: text })));
  row.className = type;
  return row;
}

export function drawEvents({ events, total }: MonitorData): void {
  byId('events-card').hidden = total === 0;
  byId('events-title').textContent =
    total > events.length ? `The newest ${events.length} of ${brief(total, 15)} events` : 'Events';
  byId('events').replaceChildren(...events.map(eventRow));
}
