// The rules that tie shaping to the source, the window and the method.
import { formatDuration } from '../../common/duration.js';
import { STANDARD_INPUT } from '../../connectors/files/standard-input.js';
import { formatOf } from '../../connectors/formats/formats.js';
import { partsOf } from './expression.js';
import { groupParts, isRolling } from './fields.js';
import { layoutOf } from './layout.js';
import { centralOptionsOf } from './privacy-settings.js';
import type { Require } from './problems.js';
import type { Pipeline } from './schema.js';
import { fieldsIn, shapingOf } from './shaping.js';

/** By key, what makes a reading depend on other records. */
function keysWithMemory({ source, features, scale }: Pipeline): [key: string, why: string][] {
  const { joins, remembers } = formatOf(source);
  const joined = 'makes one reading of several messages';
  const keys: [string, string | false | undefined][] = [
    ['source.pivot', source.pivot && joined],
    ['source.format', (joins ?? remembers) && `is ${source.format}, which ${joined}`],
    ['source.repartition', source.repartition && "closes windows by the readings' own times"],
    ['scale', scale && 'would publish ranges that were measured on the readings'],
    ...features.map((feature, at): [string, string | false] => [
      `features.${at}.value`,
      'value' in feature &&
        feature.value !== undefined &&
        isRolling(feature.value) &&
        'spreads one reading over several',
    ]),
  ];
  return keys.filter((entry): entry is [string, string] => Boolean(entry[1]));
}

/** All else that reads or changes a reading, which a device would have to do for itself. */
function keysOnReadings(pipeline: Pipeline): string[] {
  const { source, features, device, groupBy } = pipeline;
  const isComputed = (given: Pipeline['groupBy']): boolean =>
    typeof given === 'object' || /^\$(key|topic|header)\b/.test(String(given));
  return Object.entries({
    'source.each': source.each,
    'source.where': source.where,
    'source.decode': source.decode,
    device: isComputed(device),
    groupBy: isComputed(groupBy),
    features: features.some(
      (feature) => !('lat' in feature) && (feature.value ?? feature.length) !== undefined,
    ),
  }).flatMap(([key, isSet]) => (isSet ? key : []));
}

function checkPrivateShaping(pipeline: Pipeline, require: Require): void {
  const {
    source,
    operator: { method },
    window,
  } = pipeline;
  const { isPrivate, takesReports } = layoutOf(pipeline);
  if (!isPrivate) return;
  for (const [key, why] of keysWithMemory(pipeline)) {
    const wayOut =
      key === 'scale'
        ? 'Give each feature a range that is public.'
        : 'Shape the readings before they reach this pipeline.';
    require(false, key, `${why}, which would break the guarantee of ${method}. ${wayOut}`);
  }
  require(source.pattern ===
    undefined, 'source.topic', `cannot be a pattern for ${method}, since each topic's settings must be checked before it is read. List the topics.`);
  if (!takesReports) {
    const isShared = source.each !== undefined && centralOptionsOf(pipeline).unit === 'event';
    return require(!isShared, 'source.each', `lets one value of a message into many readings, which would break the guarantee of ${method} for a single event. Use operator.unit: device.`);
  }
  require(!window?.offset, 'window.offset', `cannot be used with ${method}: devices align its windows to the epoch.`);
  for (const key of source.topic ? keysOnReadings(pipeline) : [])
    require(false, key, `needs readings, and ${method} sees only sealed reports. Have each device shape its own.`);
}

export function checkShapingRules(pipeline: Pipeline, require: Require): void {
  const { source, window, device } = pipeline;
  const { pivot, where } = source;
  const { joins, remembers, supplies } = formatOf(source);
  const shaping = shapingOf(pipeline);
  checkPrivateShaping(pipeline, require);
  require(!source.decode ||
    (source.format === 'auto' &&
      !source.schema), 'source.decode', 'stands in place of source.format and source.schema. Leave them out.');
  require(!source.each ||
    source.format !== 'csv', 'source.each', 'needs a format that has lists, and CSV has none.');
  if (!shaping) return;

  const beforePivot = {
    'source.where': [where && { value: where }],
    'source.pivot': [pivot?.name, pivot?.value],
    device: [device],
    groupBy: groupParts(pipeline),
  };
  for (const [key, parts] of Object.entries(beforePivot)) {
    const isRolled = parts.some((part) => typeof part === 'object' && isRolling(part.value));
    require(!isRolled, key, 'sees one record at a time. Only a feature can use diff, rate, mean, std or rms.');
  }
  const derived = shaping.features.filter(({ isDerived }) => isDerived);
  const misplaced = fieldsIn(shaping.where).find(({ field }) =>
    derived.some(
      ({ name, expression }) => name === field && !fieldsIn(expression).some((own) => own.field === name),
    ),
  );
  require(!misplaced, 'source.where', `comes before the derived features, so it cannot use ${JSON.stringify(misplaced?.field)}. Repeat that feature's expression.`);
  require(shaping.where?.type !==
    'constant', 'source.where', 'is a constant, and must be a condition such as  rpm > 0');

  const hasTime = Boolean(pipeline.time ?? supplies ?? source.topic);
  const hasClock = hasTime || source.file === STANDARD_INPUT;
  const overTime = derived
    .flatMap(({ expression }) => partsOf(expression))
    .find((part) => part.type === 'rolling' && part.name !== 'diff');
  require(hasClock ||
    !overTime, 'time', 'is required by rate, mean, std and rms, since the rows of a file have no timestamp of their own.');
  if (!pivot) return;

  const { name, value, every, hold } = pivot;
  require((name === undefined) ===
    (value ===
      undefined), 'source.pivot', 'needs both name and value, or neither, to join records that each hold some of the fields.');
  require(name === undefined ||
    !(
      joins ?? remembers
    ), 'source.pivot.name', `has no use with ${source.format}, which gives metrics by name itself. Set only every and hold.`);
  require(every === undefined && !hold
    ? hasTime || source.each
    : hasClock, 'source.pivot', 'needs "time", to tell which values belong together.');
  if (window && every !== undefined)
    require(window.every % every ===
      0, 'source.pivot.every', `must divide window.every (${formatDuration(window.every)}), so that no slot lies in two panes.`);
}
