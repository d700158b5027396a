// Which fields of a record a pipeline reads.
import { type ValuePicker, valuePicker } from '../../connectors/formats/records.js';
import type { FieldRef } from '../../connectors/formats/rows.js';
import { featureFields } from './features.js';
import { methodOf } from './methods.js';
import { centralOptionsOf } from './privacy-settings.js';
import type { Pipeline } from './schema.js';

/** Where the method learns each reading's device. Undefined if it does not, and each reading is a device of its own. */
export function deviceSourceOf(pipeline: Pipeline): 'field' | 'key' | undefined {
  const method = methodOf(pipeline);
  const named = pipeline.device === undefined ? undefined : 'field';
  if (method.kind === 'local') return named;
  if (method.kind !== 'central') return method.needsDevices ? (named ?? 'key') : undefined;
  if (centralOptionsOf(pipeline).unit !== 'device') return undefined;
  return named ?? (pipeline.source.topic ? 'key' : undefined);
}

export function attributeField(pipeline: Pipeline): FieldRef | undefined {
  return methodOf(pipeline).attribute?.(pipeline.operator);
}

/** The fields that a decoder must supply, in order: features, the time's parts, device, attribute, group. */
export function wantedFields(pipeline: Pipeline): FieldRef[] {
  const { time, groupBy } = pipeline;
  return [
    ...featureFields(pipeline),
    ...(time?.field ?? []),
    ...(deviceSourceOf(pipeline) === 'field' ? [pipeline.device!] : []),
    ...[attributeField(pipeline), groupBy].filter((field) => field !== undefined),
  ];
}

/** Picks the wanted fields of records in memory. Unless `source.columns` says otherwise, a list holds them in order. */
export function pickerOf(pipeline: Pipeline): ValuePicker {
  const fields = wantedFields(pipeline);
  return valuePicker(fields, pipeline.source.columns ?? fields.map(String));
}
