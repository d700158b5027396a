// The ways in which a shape could give readings, with the best first.
import { formatDuration } from '../../../common/duration.js';
import type { Format } from '../../../connectors/formats/format.js';
import type { PipelineDefinition } from '../../pipeline/schema.js';
import { listed } from '../../readings/field-names.js';
import { chooseFeatures, type FeatureChoice, namesIn } from './choose-features.js';
import { findDevice, findSenders } from './find-device.js';
import { determines, type Label, type Namer, valuesOf } from './labels.js';
import { type Column, hasValue, type Row } from './profile.js';
import type { SourceRecord } from './records.js';
import { Series } from './series.js';
import { columnNamed, givenLabel, type Overrides, type Shape } from './shape.js';
import { timeText } from './time-columns.js';

/** With more, no reading would ever have them all. */
const MOST_JOINED = 200;

export interface Plan extends FeatureChoice {
  readonly pivot?: PipelineDefinition['source']['pivot'];
  readonly slotMs?: number;
  readonly repartition?: true;
  readonly device?: Label;
  readonly groupBy?: readonly Label[];
  /** The next plan is tried unless this share of the readings is complete. */
  readonly leastShare: number;
  /** Of a topic's sample, whose partitions may start at different times, this many complete ones will do. */
  readonly leastOfCut?: number;
  readonly notes: { readonly source?: readonly string[]; readonly groupBy?: string };
}

export interface PlanContext {
  readonly given: Overrides;
  readonly format: Format;
  readonly isTopic: boolean;
  readonly timeOf: (record: SourceRecord) => number;
}

function namedDevice({ profile, records, labels }: Shape, { given, format }: PlanContext): Label | undefined {
  if (given.device !== undefined) return givenLabel(given.device, profile, records, '--device');
  return labels.find(
    ({ field, stepsAfter }) => field === format.supplies?.device && stepsAfter === undefined,
  );
}

const isUsedAs = ({ name }: Column, labels: readonly (Label | undefined)[]): boolean =>
  labels.some((label) => label?.field === name);

/** Each record is a reading. */
function widePlan(shape: Shape, context: PlanContext): Plan {
  const { profile, labels, columns, time } = shape;
  const timeOf: Namer | undefined = time.length > 0 ? (row) => timeText(row, time) : undefined;
  const device = namedDevice(shape, context) ?? findDevice(labels, profile.sample, timeOf);
  const wanted = context.given.features?.map((name) => columnNamed(name, profile, '--features'));
  const choice = chooseFeatures(
    columns.filter((column) => !isUsedAs(column, [device])),
    profile,
    { wanted },
  );
  return { ...choice, device, leastShare: 0, notes: {} };
}

/** Each value is a reading, and those of one name have a model of their own. */
function groupedPlan(
  shape: Shape,
  { name, value }: NonNullable<Shape['narrow']>,
  senders: readonly Label[],
  why: string,
): Plan {
  const others = shape.columns.filter((column) => !isUsedAs(column, [name, ...senders]));
  const wanted = others.filter((column) => column.name === value.fields[0]);
  return {
    ...chooseFeatures(others, shape.profile, { wanted, whyNot: 'beside the name and the value' }),
    device: senders.at(0),
    groupBy: [name],
    leastShare: 0,
    notes: {
      groupBy: `Each record holds one value, of ${listed(valuesOf(name))}.\n A pivot cannot join them, since ${why}, so each has a model of its own.`,
    },
  };
}

/** Where each metric may have labels of its own, fewer of them may make a device, if no two of its series then share a name. */
function joinsMore(
  found: readonly Label[],
  series: Label,
  { joins }: Format,
  rows: readonly Row[],
  cellsOf: (row: Row) => Row,
): boolean {
  const senderOf: Namer = (row) => found.map(({ of }) => of(row)).join('\0');
  const names = new Set(rows.flatMap((row) => [...cellsOf(row).keys()]));
  return (
    joins === 'labelled' &&
    found.length > 0 &&
    !determines(rows, senderOf, series.of) &&
    [...names].every((name) =>
      determines(
        rows.filter((row) => hasValue(row, name)),
        senderOf,
        series.of,
      ),
    )
  );
}

export async function plansFor(shape: Shape, context: PlanContext): Promise<Plan[]> {
  const { narrow, profile, records, labels, time, columns, measurements } = shape;
  const { given, format, isTopic, timeOf } = context;
  if (!narrow && !shape.isPartial) return [widePlan(shape, context)];

  const around = measurements.filter((name) => records.enclosing.has(name));
  const fields = narrow
    ? around
    : columns.filter(({ name, isSwitch }) => isSwitch || measurements.includes(name)).map(({ name }) => name);
  function cellsOf(row: Row): Row {
    const cells = new Map(fields.filter((name) => hasValue(row, name)).map((name) => [name, row.get(name)]));
    const name = narrow?.name.of(row);
    return name === undefined ? cells : new Map([[name, narrow!.value.of(row)], ...cells]);
  }
  const nameOf: Namer = narrow?.name.of ?? ((row) => [...cellsOf(row).keys()].join());
  const named = namedDevice(shape, context);
  const rows = profile.sample.filter((row) => cellsOf(row).size > 0);
  const found = findSenders(
    labels.filter(({ field }) => field !== named?.field),
    rows,
    nameOf,
    (row) => timeText(row, time),
  );
  const senders =
    named && (given.device || !joinsMore(found, named, format, rows, cellsOf)) ? [named] : found;
  const fallback = (why: string): Plan[] =>
    narrow ? [groupedPlan(shape, narrow, senders, why)] : format.joins ? [] : [widePlan(shape, context)];
  const hasClock = time.length > 0 || isTopic;
  if (!hasClock && !shape.each && !format.joins) return fallback('the records have no time');

  const series = new Series();
  for await (const batch of records.read(shape.where)) {
    for (const record of batch) {
      const cells = cellsOf(record.row);
      if (cells.size > 0)
        series.add(cells, senders.map(({ of }) => of(record.row)).join('\0'), timeOf(record), record.message);
    }
  }
  const wanted = given.features?.map((name) => columnNamed(name, series.profile, '--features'));
  const choose = (objections?: ReadonlyMap<string, string>): FeatureChoice =>
    chooseFeatures(series.profile.columns, series.profile, { wanted, areJoined: true, objections });
  const all = namesIn(choose().features);
  if (all.length > MOST_JOINED && narrow && !wanted)
    return fallback(`there are more than ${MOST_JOINED} names`);
  const lasting = series.lasting(all);
  const shared = series.shared(lasting);
  const objectionTo = (name: string): string =>
    lasting.includes(name) ? 'not sent by the same devices as the features' : 'sent only for a short time';
  const choice = choose(
    new Map(all.filter((name) => !shared.includes(name)).map((name) => [name, objectionTo(name)])),
  );
  const names = namesIn(choice.features);
  const unused = columns.filter(
    (column) =>
      !fields.includes(column.name) &&
      !narrow?.value.fields.includes(column.name) &&
      !isUsedAs(column, [narrow?.name, ...senders]),
  );
  const leftOut = [
    ...choice.leftOut,
    ...chooseFeatures(unused, profile, { wanted: [], whyNot: 'beside the name and the value' }).leftOut,
  ];

  const [device, ...groupBy] = senders as (Label | undefined)[];
  const areTogether = series.comeTogether(names);
  // With no device, a topic's key would be taken for one.
  const isKeyedOtherwise =
    !device &&
    !format.supplies?.device &&
    profile.columns.some(({ name, distinct }) => name.startsWith('$key') && distinct.size > 1);
  const repartition = (isTopic && !areTogether && (series.isSpread || isKeyedOtherwise)) || undefined;
  const byName = narrow && { name: narrow.name.ref, value: narrow.value.ref };
  const what = narrow
    ? [
        'Each record holds one value, and "pivot" joins them by name into readings. --no-pivot turns that off.',
      ]
    : format.joins
      ? []
      : [
          'Each record holds only some of the fields, and "pivot" joins them into readings. --no-pivot turns that off.',
        ];
  const routed = repartition
    ? [
        'A device\'s values come under several keys or in several partitions, and "repartition" brings them together.',
      ]
    : [];
  const common = {
    ...{ ...choice, leftOut, repartition, device },
    groupBy: groupBy.length > 0 ? (groupBy as Label[]) : undefined,
  };
  const groupNote =
    'The device alone does not tell all values of one name apart, so each of these has a model of its own.';
  const { everyMs, holdMs, isEven } = series.pace(names);
  const fewest = Math.min(
    ...series.profile.columns.flatMap(({ name, present }) => (names.includes(name) ? present : [])),
  );
  const exact: Plan = {
    ...common,
    pivot: byName ?? (format.joins ? undefined : {}),
    leastShare: hasClock ? 0.9 : 0.5,
    leastOfCut: isEven ? 0.8 * fewest : undefined,
    notes: { source: [...what, ...routed], groupBy: groupNote },
  };
  const slotted: Plan = {
    ...common,
    pivot: { ...byName, every: formatDuration(everyMs), hold: formatDuration(holdMs) },
    slotMs: everyMs,
    leastShare: 0.5,
    leastOfCut: 0.25 * fewest,
    notes: {
      source: [
        ...what,
        'The times do not line up, so a device gives one reading for each "every", and a value stands for up to "hold".',
        ...routed,
      ],
      groupBy: groupNote,
    },
  };
  // The timestamps of separate messages agree only by chance.
  const mayAgree = time.length > 0 || areTogether || !hasClock;
  const plans = names.length === 0 ? [] : [...(mayAgree ? [exact] : []), ...(hasClock ? [slotted] : [])];
  return [...plans, ...fallback('too few of them are sent at about the same time')];
}
