import { rowOf } from '../../core/geometry/points.js';
import { sliceOf } from '../../core/geometry/space.js';
import { clusterErrorModel } from '../../privacy/errors/cluster-error.js';
import type { ErrorCase, ErrorModel } from '../../privacy/errors/error-model.js';
import { boundsOfAll, valueAt } from '../../privacy/randomisers/unit-box.js';
import type { FedselOptions } from './options.js';
import type { FedselParameters } from './parameters.js';

const SCORED_ROWS = 20_000;

/** The share of the sample that the published classifier gets wrong. */
export function trainingErrorModel(given: ErrorCase<FedselOptions, FedselParameters>): ErrorModel {
  const {
    space,
    points,
    parameters: { model },
  } = given;
  if (model.kind === 'kmeans') return clusterErrorModel(given);
  const bounds = boundsOfAll(space, 'fedsel');
  const count = Math.min(SCORED_ROWS, points.length / bounds.length);
  return {
    measure: 'misclassified',
    lossesOf({ estimates = [] }) {
      let wrong = 0;
      for (let row = 0; row < count; row++) {
        const point = rowOf(points, bounds.length, row);
        let [score, next] = [estimates.at(-1)!.value, 0];
        for (const [feature, width] of model.widths.entries()) {
          if (feature === model.label) continue;
          score +=
            width === 1
              ? estimates[next].value * valueAt(bounds[feature], point[feature])
              : estimates[next + sliceOf(point[feature], width)].value;
          next += width;
        }
        wrong += Number(score > 0 !== point[model.label] >= 0.5);
      }
      return [wrong / count];
    },
  };
}
