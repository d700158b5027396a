import type { Centroid, Update } from '../../../updates/update.js';
import { type Density, drawDensity } from './density.js';
import { brief, colourOf, rowRules, scale, svg } from './drawing.js';

/** In a cluster's tooltip, beside the two that are drawn. */
const LISTED_FEATURES = 20;
const PLANE = { left: 62, right: 750, top: 12, bottom: 462 };
const TRAIL_WINDOWS = 24;

/** The span of all positions, so that the axes hold still while the slider moves. */
function spanOf(updates: readonly Update[], feature: number, cells: readonly number[]): number[] {
  let [low, high] = [Infinity, -Infinity];
  for (const { centroids } of updates) {
    for (const { position } of centroids)
      [low, high] = [Math.min(low, position[feature]), Math.max(high, position[feature])];
  }
  for (const edge of cells) [low, high] = [Math.min(low, edge), Math.max(high, edge)];
  if (low > high) return [0, 1];
  const margin = (cells.length > 0 ? 0.02 : 0.1) * (high - low) || 1;
  return [low - margin, high + margin];
}

/** Widens one span so that a kilometre is as long across as up. */
function toMapShape(lons: number[], lats: number[]): number[][] {
  const squeeze = Math.max(0.05, Math.cos((((lats[0] + lats[1]) / 2) * Math.PI) / 180));
  const [width, height] = [PLANE.right - PLANE.left, PLANE.bottom - PLANE.top];
  const perPixel = Math.max(((lons[1] - lons[0]) * squeeze) / width, (lats[1] - lats[0]) / height);
  const around = ([low, high]: number[], length: number): number[] => [
    (low + high - length) / 2,
    (low + high + length) / 2,
  ];
  return [around(lons, (perPixel * width) / squeeze), around(lats, perPixel * height)];
}

/** The centroids of `updates[shown]` over its density, with their area by weight and a trail of earlier positions. */
export function drawPlane(
  updates: readonly Update[],
  shown: number,
  across: number,
  up: number,
  density?: Density,
): SVGElement[] {
  const { centroids, features, metric, generation } = updates[shown];
  const { left, right, top, bottom } = PLANE;
  let spans = [across, up].map((feature, axis) => {
    if (!density) return spanOf(updates, feature, []);
    const half = density.sides[axis] / 2;
    const edges = density.cells.flatMap(({ middle }) => [middle[axis] - half, middle[axis] + half]);
    return spanOf(updates, feature, metric[feature].range ?? edges);
  });
  if (metric[across].type === 'lon' && metric[up].type === 'lat') spans = toMapShape(spans[0], spans[1]);
  const [x, y] = [scale(spans[0], [left, right], 8), scale(spans[1], [bottom, top], 6)];
  const recent = updates
    .slice(Math.max(0, shown - TRAIL_WINDOWS), shown + 1)
    .filter((update) => update.generation === generation);
  const heaviest = Math.max(1e-9, ...centroids.map(({ weight }) => weight));

  const trailOf = ({ id }: Centroid): SVGElement[] => {
    const steps = recent.flatMap((update) => update.centroids.filter((centroid) => centroid.id === id));
    return steps.slice(1).map(({ position }, at) => {
      const before = steps[at].position;
      const ends = { x1: x(before[across]), y1: y(before[up]), x2: x(position[across]), y2: y(position[up]) };
      return svg('line', {
        ...ends,
        class: 'trail',
        stroke: colourOf(id),
        'stroke-width': 2.5,
        'stroke-linecap': 'round',
        opacity: 0.1 + (0.6 * (at + 1)) / steps.length,
      });
    });
  };
  const listed = [...features.keys()].filter((at) => at < LISTED_FEATURES || at === across || at === up);
  const markOf = ({ id, position, weight, shares }: Centroid): SVGElement => {
    const [cx, cy, r] = [x(position[across]), y(position[up]), 4 + 20 * Math.sqrt(weight / heaviest)];
    const facts = [
      `cluster ${id}, weight ${brief(weight)}`,
      ...listed.map((at) => `${features[at]}: ${brief(position[at], 6)}`),
      ...(listed.length < features.length ? [`and ${features.length - listed.length} more features`] : []),
      ...Object.entries(shares ?? {}).map(([value, share]) => `${value}: ${brief(100 * share)}%`),
    ];
    return svg(
      'g',
      {},
      svg('title', {}, facts.join('\n')),
      svg('circle', { class: 'dot', cx, cy, r, fill: colourOf(id), 'fill-opacity': 0.85 }),
      svg('text', { class: 'id', x: cx + r + 4, y: cy + 4 }, String(id)),
    );
  };
  return [
    ...(density ? drawDensity(density, x, y) : []),
    ...rowRules(y, left, right, 7),
    ...x.ticks.flatMap((tick) => [
      svg('line', { class: 'rule', x1: x(tick), x2: x(tick), y1: top, y2: bottom }),
      svg('text', { x: x(tick), y: bottom + 16, 'text-anchor': 'middle' }, brief(tick, 7)),
    ]),
    svg('text', { x: right, y: bottom + 33, 'text-anchor': 'end' }, `${features[across]} →`),
    svg('text', { x: left + 6, y: top + 12 }, `↑ ${features[up]}`),
    ...centroids.flatMap(trailOf),
    ...centroids.toSorted((a, b) => b.weight - a.weight).map(markOf),
  ];
}
