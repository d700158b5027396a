import { defineMechanism } from '../../privacy/randomisers/mechanism.js';
import { parametersSchema } from './parameters.js';
import { cellSumRandomiser } from './randomisers/cell-sums.js';
import { gridRandomiser } from './randomisers/grid.js';
import { metricRandomiser } from './randomisers/metric.js';
import { treeRandomiser } from './randomisers/tree.js';

export const ldpKMeansMechanism = defineMechanism(parametersSchema, (parameters) => {
  switch (parameters.algorithm) {
    case 'grid':
      return gridRandomiser(parameters);
    case 'cell-sums':
      return cellSumRandomiser(parameters);
    case 'net-tree':
    case 'lsh-tree':
      return treeRandomiser(parameters);
    case 'metric-grid':
    case 'metric-plain':
      return metricRandomiser(parameters);
  }
});
