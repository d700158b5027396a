import { MAX_DIMS } from '../../../operators/core/kernel/kernel.js';
import { leafOf } from '../../readings/field-names.js';
import { isNamedLikeId } from './names.js';
import { type Column, numberIn, type Profile, type Row } from './profile.js';
import { isTimeColumn } from './time-columns.js';

const NAMED_LIKE_LABEL = /label|class|target|categor|occupancy|cluster|outcome|anomal|changepoint/i;
const NAMED_LIKE_ANGLE = /heading|bearing|azimuth|course|direction|(^|[\W_])dir$/i;
const NAMED_LIKE_EMBEDDING = /embed/i;
const LATITUDE = /(^|[\W_])lat(itude)?$/i;
const LONGITUDE = /(^|[\W_])(lon|lng|long|longitude)$/i;
const SWITCH = 'on or off; as a feature with range: [0, 1], it counts as 1 or 0';

export type Feature =
  | { lat: string; lon: string }
  | { name: string; type?: 'angle' | 'vector'; length?: number; normalize?: true; range?: [number, number] };

export interface FeatureChoice {
  readonly features: Feature[];
  readonly missing: (number | string)[];
  /** Columns that were passed over, each with why. */
  readonly leftOut: [name: string, reason: string][];
}

export const namesIn = (features: readonly Feature[]): string[] =>
  features.flatMap((feature) => ('lat' in feature ? [feature.lat, feature.lon] : feature.name));

/** Why a column is no measurement, whatever the others hold. */
export function objectionTo(column: Column, { rows, sample }: Profile): string | undefined {
  const { name, isWhole, distinct, vectorLength } = column;
  if (column.present === 0) return 'always empty';
  if (isTimeColumn(name, sample))
    return column.isList ? 'a list of times; lists that lie side by side cannot be unpacked' : 'a time';
  if (column.isList) {
    if (vectorLength === undefined) return 'a list; "each" makes a record of each item';
    return vectorLength > MAX_DIMS ? `a list of more than ${MAX_DIMS} numbers` : undefined;
  }
  if (!column.isNumeric) return column.isSwitch ? SWITCH : column.isTag ? 'a tag' : 'text';
  if (isWhole && column.steps > 0.9 * (rows - 1) && rows > 2) return 'a row number';
  if (isWhole && isNamedLikeId(name)) return 'an id';
  if (isWhole && NAMED_LIKE_LABEL.test(name) && distinct.size <= 100) return 'a label';
  if (isWhole && /^(q|qos|quality|status_code|partition)$/.test(leafOf(name)) && distinct.size <= 4)
    return 'a code';
  return undefined;
}

interface ChoiceOptions {
  /** The features, if there is nothing to choose, and why no other measurement is one. */
  readonly wanted?: readonly Column[];
  readonly whyNot?: string;
  /** A row holds only some of a reading's values, so that nothing can be told from what it lacks. */
  readonly areJoined?: boolean;
  /** By name, the caller's own reasons against columns. */
  readonly objections?: ReadonlyMap<string, string>;
}

export function chooseFeatures(
  columns: readonly Column[],
  profile: Profile,
  { wanted, whyNot = 'not among --features', areJoined, objections }: ChoiceOptions,
): FeatureChoice {
  const { sample } = profile;
  const numeric = (wanted ?? columns).filter(({ isNumeric }) => isNumeric);
  const sentinels = [...new Set(numeric.flatMap(({ statistics }) => statistics.sentinels()))];
  const isUsable = (row: Row, { name, isList, isSwitch }: Column): boolean =>
    isList || isSwitch
      ? row.has(name)
      : Number.isFinite(numberIn(row.get(name))) && !sentinels.includes(numberIn(row.get(name)));
  const rowsWith = (...all: Column[]): Row[] =>
    sample.filter((row) => all.every((column) => isUsable(row, column)));
  const within = (column: Column, low: number, high: number): boolean =>
    rowsWith(column).every(
      (row) => numberIn(row.get(column.name)) >= low && numberIn(row.get(column.name)) <= high,
    );

  const reasons = new Map<Column, string>();
  for (const column of columns.filter((column) => !wanted?.includes(column))) {
    const reason =
      objectionTo(column, profile) ??
      (wanted && whyNot) ??
      objections?.get(column.name) ??
      (!areJoined && rowsWith(column).length < sample.length / 2 ? 'missing in most rows' : undefined) ??
      (column.distinct.size === 1 && column.present > 1 ? 'constant' : undefined);
    if (reason) reasons.set(column, reason);
  }
  const remaining = (): Column[] => (wanted ?? columns).filter((column) => !reasons.has(column));
  // A switch would outweigh any measurement, so it is used only where there is none.
  if (!wanted && remaining().length === 0)
    for (const column of columns) if (column.isSwitch && column.distinct.size > 1) reasons.delete(column);

  const lat = (wanted && wanted.length > 2 ? [] : remaining()).find(
    (column) => LATITUDE.test(column.name) && within(column, -90, 90),
  );
  const lon = remaining().find((column) => LONGITUDE.test(column.name) && within(column, -180, 360));
  for (const column of lat && lon ? remaining() : [])
    if (column !== lat && column !== lon) reasons.set(column, 'not in kilometres, as the position is');
  if (!areJoined && !wanted && !(lat && lon)) {
    const sparsestFirst = remaining()
      .map((column) => ({ column, count: rowsWith(column).length }))
      .sort((a, b) => a.count - b.count);
    for (const { column } of sparsestFirst.slice(0, -1)) {
      if (rowsWith(...remaining()).length >= sample.length / 4) break;
      reasons.set(column, 'seldom in the same row as the others');
    }
  }

  const usable = remaining();
  const featureOf = (column: Column): Feature => {
    const { name, vectorLength: length } = column;
    if (length)
      return { name, type: 'vector', length, normalize: NAMED_LIKE_EMBEDDING.test(name) || undefined };
    const isAngle = NAMED_LIKE_ANGLE.test(name) && within(column, 0, 360) && !within(column, 0, 180);
    return isAngle ? { name, type: 'angle', range: [0, 360] } : { name };
  };
  return {
    features: lat && lon ? [{ lat: lat.name, lon: lon.name }] : usable.map(featureOf),
    missing: [...sentinels, ...new Set(usable.flatMap(({ absentWords }) => [...absentWords]))],
    leftOut: [...reasons].map(([{ name }, reason]) => [name, reason]),
  };
}
