import { isOpaque } from '../../../connectors/formats/opaque.js';
import { foldName, textOf } from '../../../connectors/formats/rows.js';
import { timeParser } from '../../../connectors/formats/time.js';
import { leafOf } from './names.js';
import type { Column, Row } from './profile.js';

const CALENDAR_PARTS = ['year', 'month', 'day', 'hour', 'minute', 'second'];
const YEAR_LAST = /^\d\d?([-/.])\d\d?\1\d\d/;
const CLOCK = /^\d\d?[:.]\d\d([:.]\d\d([.,]\d+)?)?\s*([ap]m)?$/i;
/** An epoch number before 1990 is more likely something else. */
const EARLIEST_EPOCH_MS = Date.UTC(1990, 0);

export const isNamedLikeTime = (name: string): boolean =>
  /time|date|epoch|stamp/i.test(name) ||
  /^(t|bt|dt|tst|when)$|(^|_)(ts|at)(_[mun]?s)?$|^(last_)?(seen|sent|created|changed|received)$/.test(leafOf(name));

const parse = timeParser({});

/** Whether a field's numbers, or the first of its lists, are times. */
export function holdsEpochs(name: string, rows: readonly Row[]): boolean {
  if (!isNamedLikeTime(name)) return false;
  const values = rows.flatMap((row) => [row.get(name) ?? []].flat().slice(0, 1));
  return values.filter((value) => parse(value) > EARLIEST_EPOCH_MS).length > 0.9 * values.length;
}

export function timeText(row: Row, names: readonly string[]): string {
  return names
    .map((name) => (isOpaque(row.get(name)) ? '' : (textOf(row.get(name)) ?? '')))
    .join(' ')
    .trim();
}

/** The column or columns that hold the time; none if there are none. */
export function findTimeColumns(columns: readonly Column[], sample: readonly Row[]): string[] {
  const mostly = (name: string, holds: (text: string) => boolean): boolean => {
    const texts = sample.map((row) => timeText(row, [name])).filter(Boolean);
    return texts.filter(holds).length > 0.9 * texts.length && texts.length > 0;
  };

  const dates = columns.filter(({ name, isNumeric }) =>
    isNumeric
      ? (isNamedLikeTime(name) || name === '1') && mostly(name, (text) => parse(text) > EARLIEST_EPOCH_MS)
      : mostly(name, (text) => YEAR_LAST.test(text) || !Number.isNaN(parse(text))),
  );
  // Not one that only some records have, or that never changes, such as the day of installation.
  const most = Math.max(...dates.map(({ present }) => present));
  const usual = dates.filter(({ present }) => present > 0.9 * most);
  const isStill = ({ name, distinct }: Column): boolean => distinct.size === 1 && !/^date$/i.test(name);
  const date = usual.find((column) => !isStill(column)) ?? usual.at(0);
  if (date) {
    const hasClock = date.isNumeric || mostly(date.name, (text) => text.includes(':'));
    const clock = hasClock
      ? undefined
      : columns.find(
          ({ name, isNumeric }) =>
            !isNumeric && name !== date.name && mostly(name, (text) => CLOCK.test(text)),
        );
    return clock ? [date.name, clock.name] : [date.name];
  }
  const parts = CALENDAR_PARTS.map((part) => columns.find(({ name }) => foldName(name) === part)?.name);
  const found = parts.slice(0, parts.includes(undefined) ? parts.indexOf(undefined) : undefined) as string[];
  return found.length >= 3 ? found : [];
}
