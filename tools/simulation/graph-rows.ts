import type { Solution } from '../../operators/contract.js';
import { Space } from '../../operators/core/geometry/space.js';
import { seededRandom } from '../../operators/core/random.js';
import { GraphOperator } from '../../operators/methods/graph/operator.js';
import { graphOptions } from '../../operators/methods/graph/options.js';

export const partiesOf = (count: number): object =>
  count > 1
    ? { parties: Array.from({ length: count }, (_, at) => ({ name: `p${at}` })), allowUnmasked: true }
    : {};

/** Runs the method on one reading for each node, and gives the zones in the order of `nodes`. */
export async function zonesOfRows(
  nodes: string[],
  rows: number[][],
  options: object,
  seed: number,
): Promise<Solution & { zones: number[] }> {
  const dims = rows[0].length;
  const operator = new GraphOperator(graphOptions.parse({ method: 'graph', ...options }), {
    space: Space.plain(dims),
  });
  const coordinates = new Float64Array(rows.length * dims);
  rows.forEach((row, at) => coordinates.set(row, at * dims));
  const summary = operator.open();
  summary.add({ dims, coordinates, timesMs: new Float64Array(rows.length), devices: nodes }, 0, rows.length);
  const solution = await operator.solve(summary, { random: seededRandom(String(seed)) });
  const zoneOf = new Map(solution.tables!.nodes.rows.map(([node, zone]) => [node, Number(zone)]));
  return { ...solution, zones: nodes.map((node) => zoneOf.get(node)!) };
}
