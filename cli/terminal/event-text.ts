import { type Cause, deviceKey, type MonitorEvent } from '../../topology/updates/event.js';
import { counted, formatNumber, formatTable, printable } from './text.js';

const SHOWN_FEATURES = 8;

export function modesTable(
  features: readonly string[],
  modes: readonly { name: string | null; centre: number[] }[],
): string {
  const more = features.length > SHOWN_FEATURES ? ['...'] : [];
  const rows = modes.map(({ name, centre }, id) => [
    name === null ? String(id) : `${id} ${name}`,
    ...centre.slice(0, SHOWN_FEATURES).map((value) => formatNumber(value)),
    ...more,
  ]);
  return formatTable([['mode', ...features.slice(0, SHOWN_FEATURES), ...more], ...rows], [0]);
}

const causeText = ({ feature, value, expected, sign }: Cause): string =>
  sign === 'stuck'
    ? `${feature} is stuck at ${formatNumber(value)}`
    : `${feature} is ${formatNumber(value)}, expected ${formatNumber(expected)}`;

function whatHappened(event: MonitorEvent): string {
  const mode = event.modeName ?? `mode ${event.mode}`;
  switch (event.type) {
    case 'learned':
      return `learned ${counted(event.modes.length, 'mode')}`;
    case 'mode-changed':
      return `now in ${mode}`;
    case 'alert-raised':
      return `ALERT ${event.alert} in ${mode}: ${event.causes.map(causeText).join('; ')}`;
    case 'alert-cleared':
      return `alert ${event.alert} cleared`;
    default:
      return event.type;
  }
}

export function formatEvent(event: MonitorEvent): string {
  const when = event.time?.replace('.000Z', 'Z') ?? `reading ${event.reading}`;
  const line = printable(`${when}  ${deviceKey(event)}  ${whatHappened(event)}`);
  if (event.type !== 'learned') return line;
  const modes = event.modes.map((centre, id) => ({ name: event.modeNames[id], centre }));
  const details = [...modesTable(event.features, modes).split('\n'), ...event.notes.map(printable)];
  return [line, ...details].join('\n    ');
}
