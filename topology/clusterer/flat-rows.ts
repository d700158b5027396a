// A clusterer's reading may be one flat list, in which a vector's values stand one after another.
import { sumBy } from '../../common/sum-by.js';
import { isList } from '../../connectors/formats/paths.js';
import type { ValuePicker } from '../../connectors/formats/records.js';
import type { Pipeline } from '../pipeline/schema.js';
import { pickerOf, shapingOf, wantedFields } from '../pipeline/shaping.js';

/** For each wanted field, its length if it is a vector. */
function vectorLengths(pipeline: Pipeline): (number | undefined)[] {
  const features = shapingOf(pipeline)?.features ?? [];
  return wantedFields(pipeline).map((field) => features.find(({ name }) => name === field)?.vector?.length);
}

/** How many values one reading has in a flat list. */
export const flatWidthOf = (pipeline: Pipeline): number =>
  sumBy(vectorLengths(pipeline), (length) => length ?? 1);

/** As `pickerOf`, but takes flat lists too. */
export function flatPickerOf(pipeline: Pipeline): ValuePicker {
  const [pick, lengths, width] = [pickerOf(pipeline), vectorLengths(pipeline), flatWidthOf(pipeline)];
  const firstVector = lengths.findIndex((length) => length !== undefined);
  if (firstVector < 0) return pick;
  return (record) => {
    if (!isList(record) || isList(record[firstVector])) return pick(record);
    if (record.length !== width) return `it has ${record.length} values, and a reading has ${width}`;
    let at = 0;
    return lengths.map((length) => (length === undefined ? record[at++] : record.slice(at, (at += length))));
  };
}
