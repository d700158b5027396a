// From a pipeline's `features` to the fields that are read and the space in which they are measured.
import type { FieldRef } from '../../connectors/formats/rows.js';
import { type Label, type Measure, Space } from '../../operators/core/geometry/space.js';
import type { Pipeline } from './schema.js';

/** One for each value of a position. */
export function featureFields({ features }: Pipeline): FieldRef[] {
  return features.flatMap((feature) => ('lat' in feature ? [feature.lat, feature.lon] : [feature.name]));
}

function measuresOf({ features }: Pipeline): Measure[] {
  return features.flatMap((feature): Measure[] =>
    'lat' in feature
      ? [
          { type: 'lat', range: feature.range?.lat ?? null },
          { type: 'lon', range: feature.range?.lon ?? null },
        ]
      : [
          {
            type: feature.type,
            range: feature.categories ? [0, feature.categories.length] : (feature.range ?? null),
          },
        ],
  );
}

export function featureLabels({ features }: Pipeline): Label[] {
  return features.flatMap((feature): Label[] => {
    if ('lat' in feature) return [{ name: String(feature.lat) }, { name: String(feature.lon) }];
    const { name, categories, other } = feature;
    return [categories ? { name: String(name), categories, other } : { name: String(name) }];
  });
}

export function spaceOf(pipeline: Pipeline): Space {
  return new Space(measuresOf(pipeline), featureLabels(pipeline));
}
