// Zones in a network of sensors: each node's mean reading is blended with its neighbours', and the results are
// clustered. Parties that measure different things at the same nodes can do so without pooling their columns,
// after Zhang and others, "Attributed Graph Clustering in Collaborative Settings", 2024. The paper's claim that
// summed distances hide the features is false, and is not made here. docs/methods/graph.md says what each
// party learns, and lists the other departures.
import { defineMethod } from '../../contract.js';
import { hasKeys } from './holdings.js';
import { GraphOperator } from './operator.js';
import { graphOptions } from './options.js';

export const graph = defineMethod({
  options: graphOptions,
  stateOptions: [],
  needsDevices: true,
  files: ({ edges, newEdges }) =>
    [edges, newEdges].flatMap((given) => (given && 'file' in given ? [given] : [])),
  scalesFeatures: ({ standardise }) => standardise,
  separateParties: (options) => (hasKeys(options) ? options.parties!.map(({ name }) => name) : undefined),
  create: (options, setting) => new GraphOperator(options, setting),
});
