// Which features `scale: auto` measures, and the pipeline that runs once it has.
import type { NamedFeature } from './features.js';
import type { Pipeline } from './schema.js';

/** The range of each feature that `scale: auto` has measured, in the pipeline's order. */
export type Scale = readonly { readonly name: string; readonly range: [number, number] }[];

/** Empty if there is nothing to measure. */
export function unscaledFeatures({ scale, features }: Pipeline): NamedFeature[] {
  if (scale !== 'auto') return [];
  return features.filter(
    (feature): feature is NamedFeature =>
      !('lat' in feature) && feature.type === 'linear' && !feature.range && !feature.categories,
  );
}

export const needsScale = (pipeline: Pipeline): boolean => unscaledFeatures(pipeline).length > 0;

/** For the stages only: the settings of stored state are those of the pipeline as it was written. */
export function withScale(pipeline: Pipeline, scale: Scale): Pipeline {
  if (scale.length === 0) return pipeline;
  const ranges = new Map<object, Scale[number]['range']>(
    unscaledFeatures(pipeline).map((feature, at) => [feature, scale[at].range]),
  );
  const features = pipeline.features.map((feature) =>
    'lat' in feature || !ranges.has(feature) ? feature : { ...feature, range: ranges.get(feature) },
  );
  return { ...pipeline, features };
}

export const describeScale = (scale: Scale): string =>
  scale.map(({ name, range }) => `${JSON.stringify(name)} ${range.join(' to ')}`).join(', ');
