import { formatDuration } from '../../common/duration.js';
import { methodOf } from './methods.js';
import type { Pipeline } from './schema.js';

/** The settings that give stored state its meaning, as text by their key in the pipeline file. */
export type Settings = Record<string, string>;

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
    ...((method.needsDevices || isCentral) && { device: JSON.stringify(pipeline.device ?? null) }),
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
