import { leafOf } from '../../readings/field-names.js';
import { determines, groupRows, type Label, type Namer } from './labels.js';
import { isMessagePart, isNamedLikeDevice, isNamedLikeId } from './names.js';
import type { Row } from './profile.js';

const NAMED_LIKE_REMARK = /unit$|units|uom|quality|status|state|flag|type|trace|context|user/;
const MOST_GROUP_PARTS = 3;

/** Higher is likelier, and 0 is no sign at all. */
function rankOf({ field, groups, stepsAfter, isPath, isTag }: Label): number {
  const varies = groups.size > 1;
  if (NAMED_LIKE_REMARK.test(leafOf(field))) return 0;
  if (isNamedLikeDevice(field) && stepsAfter === undefined) return varies ? 6 : 1.5;
  const isAddress = field.startsWith('$key') || /topic$/i.test(field);
  // Of the steps of a path, the later ones are the more particular.
  if (stepsAfter !== undefined)
    return (varies ? (isAddress ? 4 : 2.5) : isAddress ? 1 : 0) * (1 - stepsAfter / 100);
  if (!varies) return isAddress && !isPath ? 1 : 0;
  if (isNamedLikeId(field) && field !== '$key') return isMessagePart(field) && !isAddress ? 0 : 5;
  return isAddress ? 3 : isTag ? 2 : 0;
}

/** Those that every row has, and that repeat, with the likeliest first. */
function candidates(labels: readonly Label[], rows: readonly Row[]): Label[] {
  return labels
    .filter(({ groups }) => !groups.has(undefined) && groups.size <= Math.max(1, rows.length / 2))
    .sort((a, b) => rankOf(b) - rankOf(a) || (rankOf(a) === 0 ? b.groups.size - a.groups.size : 0));
}

/** For records that are whole readings. An id that is a number may as well be a batch's, so its name must say more. */
export function findDevice(
  labels: readonly Label[],
  rows: readonly Row[],
  timeOf?: Namer,
): Label | undefined {
  const isVague = ({ field }: Label): boolean =>
    isNamedLikeId(field) && !isNamedLikeDevice(field) && !isMessagePart(field) && leafOf(field) !== 'id';
  const all = candidates(labels, rows);
  // Whatever it is called, a label that tells apart the records of each time says who sent them.
  const partsTwins = ({ of }: Label): boolean =>
    groupRows(rows, (row) => `${timeOf!(row)}\0${of(row)}`).size > 1.2 * groupRows(rows, timeOf!).size;
  const likely = all.filter((label) => rankOf(label) > 0 && !isVague(label));
  const best =
    likely.find(({ groups }) => groups.size > 1) ??
    (timeOf && all.find((label) => !isVague(label) && partsTwins(label))) ??
    likely.find(({ field }) => field !== '$topic');
  if (best?.stepsAfter === undefined) return best;
  const whole = labels.find(({ field, isPath }) => isPath && field === best.field)!;
  return determines(rows, best.of, whole.of) ? best : whole;
}

/** What tells apart the values of one name: the device, and then whatever else it takes. */
export function findSenders(
  labels: readonly Label[],
  rows: readonly Row[],
  nameOf: Namer,
  timeOf: Namer,
): Label[] {
  const joined =
    (parts: readonly Namer[]): Namer =>
    (row) =>
      parts.map((of) => of(row)).join('\0');
  const names = groupRows(rows, nameOf).size;
  // What goes with the name, such as its unit, or holds it, such as its path, would keep a reading's values apart.
  const isOfName = (label: Label): boolean =>
    label.groups.size > 1 &&
    names > 1 &&
    (determines(rows, nameOf, label.of) || determines(rows, label.of, nameOf));
  const senders: Label[] = [];
  for (const label of candidates(labels, rows)) {
    if (label.isPath || isOfName(label) || NAMED_LIKE_REMARK.test(leafOf(label.field))) continue;
    const known = senders.map(({ of }) => of);
    const countWith = (...more: Namer[]): number => groupRows(rows, joined([nameOf, ...known, ...more])).size;
    const partsTwins = countWith(timeOf, label.of) > 1.01 * countWith(timeOf);
    const isStep = label.stepsAfter !== undefined && label.field === senders.at(0)?.field;
    if (
      senders.length === 0
        ? rankOf(label) > 0 || partsTwins
        : partsTwins || (isStep && countWith(label.of) > countWith())
    )
      senders.push(label);
    if (senders.length > MOST_GROUP_PARTS) break;
  }
  const varying = senders.filter(({ groups }) => groups.size > 1);
  return varying.length > 0 ? varying : senders;
}
