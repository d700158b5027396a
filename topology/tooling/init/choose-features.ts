import { rangeOf } from '../../readings/feature-range.js';
import { type Column, numberIn, type Profile } from './profile.js';

const NAMED_LIKE_ID = /(^|[\W_])(id|no|nr|index|idx|row|seq|sequence|number|offset|key|uid)$|^unnamed/i;
const CAMEL_CASE_ID = /[a-z](Id|ID)$/;
const NAMED_LIKE_LABEL = /label|class|target|categor|occupancy|cluster|outcome/i;
const NAMED_LIKE_DEVICE = /device|sensor|station|vehicle|track|node|machine|meter|host|serial/i;
const NAMED_LIKE_ANGLE = /heading|bearing|azimuth|course|direction|(^|[\W_])dir$/i;
const LATITUDE = /(^|[\W_])lat(itude)?$/i;
const LONGITUDE = /(^|[\W_])(lon|lng|long|longitude)$/i;

export type Feature =
  { lat: string; lon: string } | { name: string; type?: 'angle'; range: [number, number] };

export interface FeatureChoice {
  readonly features: Feature[];
  readonly missing: number[];
  readonly device?: string;
  /** Numeric columns that were passed over, each with why. */
  readonly leftOut: [name: string, reason: string][];
}

export function chooseFeatures(
  { columns, sample, rows }: Profile,
  timeColumns: readonly string[],
): FeatureChoice {
  const others = columns.filter(({ name }) => !timeColumns.includes(name));
  const isId = ({ name }: Column): boolean => NAMED_LIKE_ID.test(name) || CAMEL_CASE_ID.test(name);
  const device = others.find(
    (column) =>
      NAMED_LIKE_DEVICE.test(column.name) &&
      (!column.isNumeric || isId(column)) &&
      column.distinct.size <= rows / 2 &&
      column.present === rows,
  );
  const numeric = others.filter((column) => column.isNumeric && column !== device);
  const missing = [...new Set(numeric.flatMap(({ statistics }) => statistics.sentinels()))];
  const valuesOf = ({ name }: Column): number[] =>
    sample
      .map((row) => numberIn(row.get(name)))
      .filter((value) => Number.isFinite(value) && !missing.includes(value))
      .sort((a, b) => a - b);
  const within = (column: Column, low: number, high: number): boolean =>
    valuesOf(column).every((value) => value >= low && value <= high);

  function objection(column: Column): string | undefined {
    if (column.isWhole && column.steps > 0.9 * (rows - 1) && rows > 2) return 'a row number';
    if (column.isWhole && isId(column)) return 'an id';
    if (column.isWhole && NAMED_LIKE_LABEL.test(column.name) && column.distinct.size <= 100) return 'a label';
    if (valuesOf(column).length < sample.length / 2) return 'missing in most rows';
    return column.distinct.size === 1 && rows > 1 ? 'constant' : undefined;
  }
  const leftOut = numeric.flatMap((column): FeatureChoice['leftOut'] =>
    objection(column) ? [[column.name, objection(column)!]] : [],
  );
  const usable = numeric.filter(({ name }) => !leftOut.some(([other]) => other === name));

  const lat = usable.find((column) => LATITUDE.test(column.name) && within(column, -90, 90));
  const lon = usable.find((column) => LONGITUDE.test(column.name) && within(column, -180, 360));
  if (lat && lon) {
    for (const { name } of usable)
      if (name !== lat.name && name !== lon.name)
        leftOut.push([name, 'not in kilometres, as the position is']);
    return { features: [{ lat: lat.name, lon: lon.name }], missing, device: device?.name, leftOut };
  }
  const features = usable.map((column): Feature =>
    NAMED_LIKE_ANGLE.test(column.name) && within(column, 0, 360) && !within(column, 0, 180)
      ? { name: column.name, type: 'angle', range: [0, 360] }
      : { name: column.name, range: rangeOf(valuesOf(column)) },
  );
  return { features, missing, device: device?.name, leftOut };
}
