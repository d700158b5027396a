import { PLANTED_FEATURES } from '../../tools/simulation/planted-network.js';
import { runStream } from './embedded.js';
import { MINUTE, START_MS } from './readings.js';

/** A reading for each node of a planted network, in the given minute. */
export const readingsOf = ({ rows }, minute = 0) =>
  rows.map((row, node) => ({
    node: `n${node}`,
    t: START_MS + minute * MINUTE + node,
    ...Object.fromEntries(row.map((value, at) => [PLANTED_FEATURES[at], value])),
  }));

export const named = (...names) => names.map((name) => ({ name }));

export const runGraph = (operator, readings, overrides = {}, options = {}) =>
  runStream(
    {
      features: PLANTED_FEATURES,
      device: 'node',
      operator: { method: 'graph', k: 4, ...operator },
      ...overrides,
    },
    readings,
    options,
  );

export const zonesOf = (update) => Object.fromEntries(update.tables.nodes.rows);
