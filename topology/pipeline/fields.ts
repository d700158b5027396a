// Which fields a reading has.
import { STANDARD_INPUT } from '../../connectors/files/standard-input.js';
import { formatOf } from '../../connectors/formats/formats.js';
import type { FieldRef } from '../../connectors/formats/rows.js';
import { parseExpression, partsOf } from './expression.js';
import { derivedValues, featureFields } from './features.js';
import { methodOf } from './methods.js';
import { centralOptionsOf } from './privacy-settings.js';
import type { Pipeline } from './schema.js';

export type FieldOrValue = NonNullable<Pipeline['device']>;

export const groupParts = ({ groupBy = [] }: Pipeline): FieldOrValue[] => [groupBy].flat();

/** What a sentence or a scored reading calls it. */
export const nameOf = (given: FieldOrValue): FieldRef => (typeof given === 'object' ? given.value : given);

export const isRolling = (text: string): boolean =>
  partsOf(parseExpression(text)).some(({ type }) => type === 'rolling');

/** Whether records wait, by device, to be put in order of time or joined. */
export function keepsOrder(pipeline: Pipeline): boolean {
  const { source } = pipeline;
  return (
    Boolean(source.pivot ?? formatOf(source).joins) ||
    isRouted(pipeline) ||
    derivedValues(pipeline).some(isRolling)
  );
}

/** Whether shaping has any state. */
export const remembersDevices = (pipeline: Pipeline): boolean =>
  keepsOrder(pipeline) || formatOf(pipeline.source).remembers !== undefined;

/** A file is one partition already. */
export const isRouted = ({ source }: Pipeline): boolean =>
  source.repartition === true && source.topic !== undefined;

/** Whether a reading has a time: its own, or that of its arrival. */
export const hasClock = ({ time, source }: Pipeline): boolean =>
  Boolean(time ?? source.topic) || source.file === STANDARD_INPUT;

const namesDevices = ({ device, source }: Pipeline): boolean =>
  device !== undefined || formatOf(source).supplies?.device !== undefined;

/** Whether a reading's values hold its device. A monitor and a scored record want it, though the method may not. */
export function readsDevice(pipeline: Pipeline): boolean {
  const { monitor, score, source, device } = pipeline;
  // A scored file has its rows whole, unless they are reshaped.
  const isScored =
    score && (Boolean(source.topic ?? source.each) || typeof device === 'object' || keepsOrder(pipeline));
  return deviceSourceOf(pipeline) === 'field' || (namesDevices(pipeline) && Boolean(monitor ?? isScored));
}

/** Where the method learns each reading's device. Undefined if it does not, and each reading is a device of its own. */
export function deviceSourceOf(pipeline: Pipeline): 'field' | 'key' | undefined {
  const method = methodOf(pipeline);
  const named = namesDevices(pipeline) ? 'field' : undefined;
  if (method.kind === 'local') return named;
  if (method.kind !== 'central')
    return method.needsDevices ? (named ?? (keepsOrder(pipeline) ? 'field' : 'key')) : undefined;
  if (centralOptionsOf(pipeline).unit !== 'device') return undefined;
  return named ?? (pipeline.source.topic ? 'key' : undefined);
}

export function attributeField(pipeline: Pipeline): FieldRef | undefined {
  return methodOf(pipeline).attribute?.(pipeline.operator);
}

/** The names of a reading's values, in order: features, the time's parts, device, attribute, group. */
export function readingFields(pipeline: Pipeline): FieldRef[] {
  const groups = groupParts(pipeline).map(nameOf);
  return [
    ...featureFields(pipeline),
    ...(pipeline.time?.field ?? []),
    ...(readsDevice(pipeline) ? [nameOf(pipeline.device ?? 'device')] : []),
    ...[attributeField(pipeline), groups.length > 1 ? groups.join('/') : groups.at(0)].filter(
      (field) => field !== undefined,
    ),
  ];
}
