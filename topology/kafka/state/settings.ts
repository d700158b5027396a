import { createHash } from 'node:crypto';
import { formatDuration } from '../../../common/duration.js';
import { BarycastError } from '../../../common/errors.js';
import type { LocalMethod } from '../../../operators/privacy/local/local-contract.js';
import { localMethods } from '../../../operators/registry.js';
import { centralMethodOf, isCentral, methodOf } from '../../pipeline/compile.js';
import type { Pipeline } from '../../pipeline/schema.js';

/** The settings that give stored state its meaning, as text by their key in the pipeline file. */
export type Settings = Record<string, string>;

export const RESET_ADVICE = 'Run "barycast state reset" to start a new generation.';

export function stateSettings(pipeline: Pipeline, summariesPartitions: number): Settings {
  const { source, features, groupBy, operator } = pipeline;
  const { every, size = every } = pipeline.window!;
  const method =
    methodOf(pipeline) ??
    centralMethodOf(pipeline) ??
    (localMethods as Record<string, LocalMethod>)[operator.method];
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
  return {
    'source.topic': source.topic!.toSorted().join(', '),
    features: JSON.stringify(shapes),
    groupBy: JSON.stringify(groupBy ?? null),
    'window.every': formatDuration(every),
    'window.size': size === 'all' ? size : formatDuration(size),
    'operator.method': operator.method,
    ...Object.fromEntries(options),
    ...(methodOf(pipeline)?.needsDevices && { device: JSON.stringify(pipeline.device ?? null) }),
    ...(isCentral(pipeline) && {
      device: JSON.stringify(pipeline.device ?? null),
      'privacy.groups': JSON.stringify(pipeline.privacy?.groups ?? null),
    }),
    'the partition count of the summaries topic': String(summariesPartitions),
  };
}

export function digestOf(settings: Settings): string {
  return createHash('sha256')
    .update(JSON.stringify(Object.entries(settings).sort()))
    .digest('hex')
    .slice(0, 16);
}

export function checkSettings(saved: Settings, now: Settings): void {
  const key = Object.keys({ ...now, ...saved }).find((name) => saved[name] !== now[name]);
  if (key === undefined) return;
  const brief = (text = 'unset'): string => (text.length > 200 ? `${text.slice(0, 200)}...` : text);
  throw new BarycastError(
    'STATE',
    `${key} is now ${brief(now[key])}, but the stored state was built with ${brief(saved[key])}. ` +
      `Change it back, or use a new pipeline name. Or: ${RESET_ADVICE}`,
  );
}
