// From a record's row to its piece.
import { entryIn } from '../../../common/maps.js';
import { isOpaque } from '../../../connectors/formats/opaque.js';
import { PathFinder } from '../../../connectors/formats/paths.js';
import { foldName, textOf } from '../../../connectors/formats/rows.js';
import { nameOf, readingFields } from '../../pipeline/fields.js';
import type { Pipeline } from '../../pipeline/schema.js';
import { fieldsIn, isSameField, type Shaping } from '../../pipeline/shaping.js';
import { attributeValue } from '../../updates/attribute.js';
import { fieldFault, NO_SINGLE_VALUE } from '../missing-values.js';
import type { Piece } from '../piece.js';
import { MAX_GROUP_LENGTH } from '../reading-decoder.js';
import { timeFault, type TimeReader, timeReader } from '../reading-time.js';
import type { Fault } from '../rejection.js';
import type { Getter, Row } from './evaluator.js';
import type { RecordShaper } from './record-shaper.js';

const MAX_TEXT_LENGTH = 1000;

/** What JSON can hold, is bounded, and reads as the value did. `room` is for a vector. Null becomes a missing word. */
function storable(value: unknown, room = 0): unknown {
  if (typeof value === 'number') return Number.isFinite(value) ? value + 0 : String(value);
  if (typeof value === 'string') return value.length > MAX_TEXT_LENGTH ? {} : value;
  if (typeof value === 'boolean') return value;
  if (value === null || value === undefined) return '';
  if (value instanceof Date) return storable(value.getTime());
  if (typeof value === 'bigint') return String(value);
  if (isOpaque(value)) return value;
  if (room === 0 || !(Array.isArray(value) || ArrayBuffer.isView(value))) return {};
  const list = value as ArrayLike<unknown>;
  return Array.from({ length: Math.min(list.length, room) }, (_, at) => storable(list[at]));
}

/** What a rejection holds in place of messages that are gone: the fields that they brought, as JSON. */
export function describeFields(
  { kept }: Shaping,
  { timeMs, device, group }: Pick<Piece, 'timeMs' | 'device' | 'group'>,
  values: Row,
): Buffer {
  const fields = fieldsIn(...kept).map(({ field }, place): [string, unknown] => [
    String(field),
    values[place] ?? undefined,
  ]);
  return Buffer.from(
    JSON.stringify({
      device,
      group: group ?? undefined,
      time: new Date(timeMs),
      fields: Object.fromEntries(fields),
    }),
  );
}

export function describePiece(shaping: Shaping, piece: Piece): Buffer {
  const values: unknown[] = [];
  for (let at = 0; at < piece.cells.length; at += 2) values[piece.cells[at] as number] = piece.cells[at + 1];
  return describeFields(shaping, piece, values);
}

/** A kept field that a pivot's name supplies, and the rest of its path within the value. */
type Target = readonly [place: number, rest: string];

export class PieceMaker {
  private readonly timeOf: TimeReader;
  private readonly finder: PathFinder;
  private readonly name: Getter | undefined;
  private readonly value: Getter | undefined;
  /** Pairs of a place among the kept fields and one in a row, for those that are the record's own. */
  private readonly copies: [number, number][] = [];
  private readonly targets = new Map<string, Target[]>();
  private readonly foldedTargets = new Map<string, Target[]>();
  /** For each kept field, one more than the length of the vector that it is, or 0. */
  private readonly rooms: number[];

  constructor(
    private readonly pipeline: Pipeline,
    private readonly shaping: Shaping,
    private readonly shaper: RecordShaper,
  ) {
    const { pivot, kept, features } = shaping;
    this.timeOf = timeReader(pipeline);
    this.finder = new PathFinder(pipeline.limits);
    this.name = pivot?.name && shaper.getter(pivot.name, 'source.pivot.name', 'missing-feature');
    this.value = pivot?.value && shaper.getter(pivot.value, 'source.pivot.value', 'missing-feature');
    const vectors = features.filter(({ vector }) => vector);
    this.rooms = kept.map(
      (field) => (vectors.find(({ expression }) => isSameField(expression, field))?.vector!.length ?? -1) + 1,
    );
    const ofPivot = fieldsIn(pivot?.name, pivot?.value);
    fieldsIn(...kept).forEach((field, place) => {
      const isOwn =
        !pivot?.name ||
        field.origin === 'message' ||
        (pipeline.source.each && !ofPivot.some((one) => isSameField(one, field)));
      if (isOwn) this.copies.push([place, shaper.placeOf(field)]);
      const parts = field.origin === 'record' ? String(field.field).split('.') : [];
      for (let count = 1; count <= parts.length; count++) {
        const [name, rest] = [parts.slice(0, count).join('.'), parts.slice(count).join('.')];
        entryIn(this.targets, name, () => []).push([place, rest]);
        entryIn(this.foldedTargets, foldName(name), () => []).push([place, rest]);
      }
    });
  }

  /** `stampMs` is the time of a record that has none. */
  pieceOf(row: Row, stampMs: number): Piece | Fault {
    const { pipeline, shaping, shaper } = this;
    const parts = shaper.time.map((get) => get(row));
    const hasTime = pipeline.time !== undefined || parts[0] !== undefined;
    const timeMs = hasTime ? this.timeOf(parts, 0, parts.length) : stampMs;
    const device = textOf(shaper.device?.(row));
    const group = shaper.group ? textOf(shaper.group(row)) : null;
    const attribute = shaper.attribute ? attributeValue(shaper.attribute(row)).slice(0, MAX_TEXT_LENGTH) : '';
    const cells: unknown[] = [];
    for (const [place, at] of this.copies)
      if (row[at] !== undefined) cells.push(place, this.kept(row[at], place));
    const isNamed = !this.name || this.addNamed(row, cells);

    const fault = shaper.takeFault();
    if (fault) return fault;
    if (!isNamed)
      return fieldFault(
        'missing-feature',
        nameOf(pipeline.source.pivot!.name!),
        `${NO_SINGLE_VALUE}, and is source.pivot.name`,
      );
    if (hasTime && Number.isNaN(timeMs)) return timeFault(pipeline, fieldsIn(...shaping.time)[0].field);
    if (device === undefined && pipeline.device !== undefined)
      return fieldFault('missing-device', nameOf(pipeline.device), NO_SINGLE_VALUE);
    if (group === undefined)
      return fieldFault('missing-group', readingFields(pipeline).at(-1)!, NO_SINGLE_VALUE);
    if (Math.max(device?.length ?? 0, group?.length ?? 0) > MAX_GROUP_LENGTH)
      return {
        reason: 'too-large',
        detail: `its device or group is longer than ${MAX_GROUP_LENGTH} characters`,
      };
    return { timeMs, device: device ?? '', group, attribute, cells };
  }

  private kept(value: unknown, place: number): unknown {
    const room = this.rooms[place];
    return storable(room > 0 ? this.finder.opened(value) : value, room);
  }

  /** False if the record has no name. */
  private addNamed(row: Row, cells: unknown[]): boolean {
    const name = textOf(this.name!(row));
    if (name === undefined) return false;
    const targets = this.targets.get(name) ?? this.foldedTargets.get(foldName(name));
    if (!targets) return true;
    const value = this.value!(row);
    for (const [place, rest] of targets) {
      const found = rest === '' ? (value ?? null) : this.finder.find(value, rest);
      if (found !== undefined) cells.push(place, this.kept(found, place));
    }
    return true;
  }
}
