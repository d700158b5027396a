// Draws three moments of a run side by side, as SVG.
import type { Centroid, Update } from '../../topology/updates/update.js';
import { HEIGHT, PER_MINUTE, WIDTH } from './drifting-stream.js';

const SHOWN_MINUTES = [6, 12, 18];
const TRAIL_MINUTES = 6;
/** Pixels. */
const [SCALE, GAP, TOP] = [6, 12, 36];
/** Okabe and Ito's, which colour-blind readers can tell apart. */
const COLOURS = ['#0072b2', '#d55e00', '#009e73', '#cc79a7', '#e69f00', '#56b4e9'];

const pixel = ([x, y]: Iterable<number>): string[] =>
  [x * SCALE, (HEIGHT - y) * SCALE].map((value) => String(Number(value.toFixed(1))));

function dots(rows: Float64Array): string {
  const path = Array.from(
    { length: rows.length / 2 },
    (_, row) => `M${pixel(rows.subarray(2 * row, 2 * row + 2)).join(' ')}h0`,
  );
  return `<path d="${path.join('')}" stroke="#57606a" stroke-opacity=".4" stroke-width="2"/>`;
}

function marker({ id, position, radius }: Centroid, recent: Update[]): string {
  const colour = COLOURS[id % COLOURS.length];
  const trail = recent.flatMap(({ centroids }) => centroids.filter((centroid) => centroid.id === id));
  const [x, y] = pixel(position);
  return [
    `<g stroke="${colour}" fill="${colour}">`,
    `<circle cx="${x}" cy="${y}" r="${(radius! * SCALE).toFixed(1)}" fill-opacity=".12"/>`,
    `<polyline points="${trail.map((step) => pixel(step.position).join(',')).join(' ')}" fill="none" stroke-width="2"/>`,
    `<circle cx="${x}" cy="${y}" r="4.5" stroke="#fff" stroke-width="1.5"/></g>`,
  ].join('');
}

/** `updates` has one for each minute of `rows`. */
export function drawPanels(title: string, rows: Float64Array, updates: Update[]): string {
  const [panelWidth, panelHeight] = [WIDTH * SCALE, HEIGHT * SCALE];
  const [width, height] = [GAP + SHOWN_MINUTES.length * (panelWidth + GAP), TOP + panelHeight + 28];
  const frame = `width="${panelWidth}" height="${panelHeight}" rx="6"`;
  const panels = SHOWN_MINUTES.flatMap((minute, at) => {
    const recent = updates.slice(Math.max(0, minute - 1 - TRAIL_MINUTES), minute);
    return [
      `<g transform="translate(${GAP + at * (panelWidth + GAP)} ${TOP})"><rect ${frame} fill="#f6f8fa"/>`,
      '<g clip-path="url(#panel)" stroke-linecap="round" stroke-linejoin="round">',
      dots(rows.subarray(2 * (minute - 1) * PER_MINUTE, 2 * minute * PER_MINUTE)),
      ...updates[minute - 1].centroids.map((centroid) => marker(centroid, recent)),
      `</g><text x="${panelWidth / 2}" y="${panelHeight + 18}" text-anchor="middle" font-size="12" fill="#57606a">minute ${minute}</text></g>`,
    ];
  });
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}" font-family="Helvetica, Arial, sans-serif">`,
    `<title>${title}</title><clipPath id="panel"><rect ${frame}/></clipPath>`,
    `<rect width="${width}" height="${height}" rx="8" fill="#fff"/>`,
    `<text x="${GAP}" y="24" font-size="14" font-weight="bold" fill="#24292f">${title}</text>`,
    ...panels,
    '</svg>\n',
  ].join('\n');
}
