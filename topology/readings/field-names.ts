// What the names of fields suggest, for those who must guess a pipeline.
import { parseNumber } from '../../connectors/formats/numbers.js';
import type { FieldRef } from '../../connectors/formats/rows.js';
import { timeParser } from '../../connectors/formats/time.js';

const NAMES_SHOWN = 12;
/** An epoch number before 1990 is more likely something else. */
export const EARLIEST_EPOCH_MS = Date.UTC(1990, 0);

/** The last step of a path, in lower case with underscores, so that "tags.deviceId" is "device_id". */
export const leafOf = (name: string): string =>
  name
    .slice(name.lastIndexOf('.') + 1)
    .replace(/([a-z])([A-Z])/g, '$1_$2')
    .replace(/[\s-]+/g, '_')
    .toLowerCase();

export const isNamedLikeTime = (name: string): boolean =>
  /time|date|epoch|stamp/i.test(name) ||
  /^(t|bt|dt|tst|when)$|(^|_)(ts|at)(_[mun]?s)?$|^(last_)?(seen|sent|created|changed|received)$/.test(
    leafOf(name),
  );

const parse = timeParser({});

/** Whether a field's values are times. A number is one only under a name that says so. */
export function holdsTimes(name: string, values: readonly unknown[]): boolean {
  const isNamed = isNamedLikeTime(name);
  const isTime = (value: unknown): boolean =>
    (isNamed || Number.isNaN(parseNumber(String(value)))) && parse(value) > EARLIEST_EPOCH_MS;
  return values.filter(isTime).length > 0.9 * values.length;
}

/** Names for a sentence. The quotes keep a line end in the data from ending it. */
export function listed(names: readonly FieldRef[]): string {
  const shown = names.slice(0, NAMES_SHOWN).map((name) => JSON.stringify(String(name).slice(0, 100)));
  const more = names.length - shown.length;
  return shown.join(', ') + (more > 0 ? ` and ${more} more` : '');
}
