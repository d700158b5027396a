import { writeFileSync } from 'node:fs';
import { selectRows } from '../../../operators/core/geometry/points.js';
import { projectPath } from '../../../tools/project.js';
import { centresOf, runRows } from '../../../tools/simulation/run-rows.js';
import { plainCost } from '../../../tools/simulation/synthetic.js';
import type { Update } from '../../../topology/updates/update.js';
import { loadDataset } from '../../data/datasets.js';
import { printTable, type Suite } from '../../measure/harness.js';
import { KafkaRig } from '../../rigs/kafka-rig.js';
import { runPrivateWindow } from '../../rigs/private-rig.js';

const [DEVICES, K] = [100_000, 10];
/** Latitude and longitude around New York, about as wide as they are high. */
const RANGES = [
  [40.6, 40.92],
  [-74.2, -73.76],
];
const [SIDE, CELLS, GAP] = [400, 80, 12];

/** The pickups as a density map, and the centroids on it with their area by weight. */
function panel(
  left: number,
  title: string,
  unit: Float64Array,
  centres: number[],
  weights: number[],
): string {
  const counts = new Uint32Array(CELLS * CELLS);
  const cellOf = (value: number): number => Math.min(CELLS - 1, Math.floor(value * CELLS));
  for (let at = 0; at < unit.length; at += 2) counts[cellOf(1 - unit[at]) * CELLS + cellOf(unit[at + 1])]++;
  const shades = [3, 10, 30, 100, 300, 1000].map((least) => {
    const cells = [...counts.keys()].filter((cell) => counts[cell] >= least);
    const path = cells.map((cell) => `M${cell % CELLS} ${Math.floor(cell / CELLS)}h1v1h-1z`).join('');
    return `<path transform="scale(${SIDE / CELLS})" d="${path}" fill="#0072b2" fill-opacity=".22"/>`;
  });
  const marks = weights.map((weight, at) => {
    const [x, y, r] = [
      SIDE * centres[2 * at + 1],
      SIDE * (1 - centres[2 * at]),
      3 + 14 * Math.sqrt(weight / DEVICES),
    ].map((value) => value.toFixed(1));
    return `<circle cx="${x}" cy="${y}" r="${r}" fill="#d55e00" stroke="#fff" stroke-width="1.5"/>`;
  });
  return `<g transform="translate(${left} 32)"><text y="-10">${title}</text><rect width="${SIDE}" height="${SIDE}" fill="#f6f8fa"/>${[...shades, ...marks].join('')}</g>`;
}

export const suite: Suite = {
  title: `${DEVICES} pickups as devices at local epsilon 4 through a broker, k = ${K}; redraws docs/images/private-pickups.svg`,
  needsData: true,
  isLong: true,
  run: ({ dataFolder }) =>
    KafkaRig.with(async (rig) => {
      const all = loadDataset(dataFolder!, 'pickups').rows;
      const rows = selectRows(
        all,
        2,
        Array.from({ length: DEVICES }, (_, at) => Math.floor((at * all.length) / 2 / DEVICES)),
      );
      const toUnit = (value: number, at: number): number =>
        Math.min(1, Math.max(0, (value - RANGES[at % 2][0]) / (RANGES[at % 2][1] - RANGES[at % 2][0])));
      const unit = rows.map(toUnit);
      const { update } = await runPrivateWindow(rig, 'pickups', rows, RANGES, K);
      const [exact] = await runRows(unit, 2, { operator: { method: 'kmeans', k: K } });
      const centres = [centresOf(exact), centresOf(update).map(toUnit)];
      const costs = centres.map((each) => plainCost(unit, 2, each));
      printTable(
        ['', 'cost', 'ratio', 'central epsilon'],
        ['kmeans', 'ldp-kmeans'].map((name, at) => [
          name,
          costs[at].toFixed(1),
          (costs[at] / costs[0]).toFixed(3),
          at ? update.privacy!.epsilon.toFixed(3) : '',
        ]),
      );

      const weightsOf = ({ centroids }: Update): number[] => centroids.map(({ weight }) => weight);
      const panels = [
        panel(GAP, 'k-means on the readings', unit, centres[0], weightsOf(exact)),
        panel(
          SIDE + 2 * GAP,
          'ldp-kmeans on sealed reports, local epsilon 4',
          unit,
          centres[1],
          weightsOf(update),
        ),
      ];
      const size = `viewBox="0 0 ${2 * SIDE + 3 * GAP} ${SIDE + 32 + GAP}" font-family="sans-serif" font-size="14"`;
      const svg = `<svg xmlns="http://www.w3.org/2000/svg" ${size}><rect width="100%" height="100%" fill="#fff"/>${panels.join('')}</svg>\n`;
      writeFileSync(projectPath('docs/images/private-pickups.svg'), svg);
    }),
};
