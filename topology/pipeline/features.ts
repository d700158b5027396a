// From a pipeline's `features` to the fields that are read and the space in which they are measured.
import type { FieldRef } from '../../connectors/formats/rows.js';
import { type Label, type Measure, Space } from '../../operators/core/geometry/space.js';
import type { Pipeline } from './schema.js';

export type NamedFeature = Exclude<Pipeline['features'][number], { lat: unknown }>;

/** A vector's values go by their paths, from "name.0" on. */
function namesOf({ name, length }: NamedFeature): FieldRef[] {
  return length === undefined ? [name] : Array.from({ length }, (_, at) => `${name}.${at}`);
}

/** One for each value of a position. */
export function featureFields({ features }: Pipeline): FieldRef[] {
  return features.flatMap((feature) => ('lat' in feature ? [feature.lat, feature.lon] : namesOf(feature)));
}

function measuresOf({ features }: Pipeline): Measure[] {
  return features.flatMap((feature): Measure[] =>
    'lat' in feature
      ? [
          { type: 'lat', range: feature.range?.lat ?? null },
          { type: 'lon', range: feature.range?.lon ?? null },
        ]
      : namesOf(feature).map(() => ({
          type: feature.type === 'vector' ? 'linear' : feature.type,
          range: feature.categories ? [0, feature.categories.length] : (feature.range ?? null),
        })),
  );
}

export function featureLabels({ features }: Pipeline): Label[] {
  return features.flatMap((feature): Label[] => {
    if ('lat' in feature) return [{ name: String(feature.lat) }, { name: String(feature.lon) }];
    const { categories, other } = feature;
    return namesOf(feature).map((name) => ({ name: String(name), ...(categories && { categories, other }) }));
  });
}

export function spaceOf(pipeline: Pipeline): Space {
  return new Space(measuresOf(pipeline), featureLabels(pipeline));
}

/** The expressions of the derived features. */
export function derivedValues({ features }: Pipeline): string[] {
  return features.flatMap((feature) => ('lat' in feature ? [] : (feature.value ?? [])));
}
