import { isOpaque } from '../../../connectors/formats/opaque.js';
import { foldName, textOf } from '../../../connectors/formats/rows.js';
import { timeParser } from '../../../connectors/formats/time.js';
import { EARLIEST_EPOCH_MS, holdsTimes, isNamedLikeTime } from '../../readings/field-names.js';
import type { Column, Row } from './profile.js';

const CALENDAR_PARTS = ['year', 'month', 'day', 'hour', 'minute', 'second'];
const YEAR_LAST = /^\d\d?([-/.])\d\d?\1\d\d/;
const CLOCK = /^\d\d?[:.]\d\d([:.]\d\d([.,]\d+)?)?\s*([ap]m)?$/i;

const parse = timeParser({});

/** Whether a column's values, or the first of its lists, are times. */
export const isTimeColumn = (name: string, rows: readonly Row[]): boolean =>
  holdsTimes(
    name,
    rows.slice(0, 500).flatMap((row) => [row.get(name) ?? []].flat().slice(0, 1)),
  );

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

  const dates = columns.filter(({ name, numbers, present }) =>
    numbers > present / 2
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
