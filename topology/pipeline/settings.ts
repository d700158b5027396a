import { formatDuration } from '../../common/duration.js';
import { formatOf } from '../../connectors/formats/formats.js';
import { isRouted, keepsOrder } from './fields.js';
import { hasOperator, methodOf } from './methods.js';
import type { Pipeline } from './schema.js';
import { Windows } from './windows.js';

/** The settings that give stored state its meaning, as text by their key in the pipeline file. */
export type Settings = Record<string, string>;

/** Spaces outside quotes mean nothing. */
const tidy = (expression: string): string =>
  expression.replace(/("(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*')|\s+/g, (_, quoted = '') => quoted as string);

/** Only those that are set, so that state from before there were any still matches. */
function shapingSettings(pipeline: Pipeline): Settings {
  const { source, scale } = pipeline;
  const { each, where, pivot } = source;
  const { joins, remembers } = formatOf(source);
  const { offsetMs } = new Windows(pipeline);
  const settings = {
    'source.format': (joins ?? remembers) && source.format,
    'source.each': each,
    'source.where': where && tidy(where),
    'source.pivot': pivot && JSON.stringify(pivot),
    'source.repartition': isRouted(pipeline) ? 'true' : undefined,
    'window.offset': offsetMs === 0 ? undefined : formatDuration(offsetMs),
    scale,
  };
  return Object.fromEntries(
    Object.entries(settings).filter((entry): entry is [string, string] => entry[1] !== undefined),
  );
}

/** The settings under which a summary means what it does. Those of two summaries must agree for them to merge. */
export function summarySettings(pipeline: Pipeline): Settings {
  const { features, groupBy, operator, privacy } = pipeline;
  const method = methodOf(pipeline);
  const { every, size = every } = pipeline.window!;
  const options = (method.stateOptions ?? []).map((key): [string, string] => [
    `operator.${key}`,
    JSON.stringify((operator as Record<string, unknown>)[key] ?? null),
  ]);
  const shapes = features.map((feature) =>
    'lat' in feature
      ? [feature.lat, feature.lon, ...(feature.range?.lat ?? []), ...(feature.range?.lon ?? [])]
      : [
          feature.name,
          feature.type,
          ...(feature.range ?? feature.categories ?? []),
          ...(feature.other === undefined ? [] : [{ other: feature.other }]),
          ...(feature.value === undefined ? [] : [{ value: tidy(feature.value) }]),
          ...(feature.length === undefined
            ? []
            : [{ length: feature.length, normalize: feature.normalize ?? false }]),
        ],
  );
  // One summary holds all of a central pipeline's groups, and each device's part in them.
  const isCentral = method.kind === 'central';
  return {
    features: JSON.stringify(shapes),
    groupBy: JSON.stringify(groupBy ?? null),
    'window.every': formatDuration(every),
    'window.size': size === 'all' ? size : formatDuration(size),
    'operator.method': operator.method,
    ...Object.fromEntries(options),
    ...shapingSettings(pipeline),
    ...((method.needsDevices || isCentral || keepsOrder(pipeline) || !hasOperator(pipeline)) && {
      device: JSON.stringify(pipeline.device ?? null),
    }),
    ...(isCentral && { 'privacy.groups': JSON.stringify(privacy?.groups ?? null) }),
  };
}

/** The first key whose values differ, with both in short. */
export function firstDifference(
  ours: Settings,
  theirs: Settings,
): [key: string, ours: string, theirs: string] | undefined {
  const key = Object.keys({ ...ours, ...theirs }).find((name) => theirs[name] !== ours[name]);
  const brief = (text = 'unset'): string => (text.length > 200 ? `${text.slice(0, 200)}...` : text);
  return key === undefined ? undefined : [key, brief(ours[key]), brief(theirs[key])];
}
