import type { Estimate, Measure, Update } from '../../../updates/update.js';
import { brief, html, scale, svg } from './drawing.js';
import { digitsOf, intervalOf } from './interval.js';
import { drawTable } from './tables.js';

const BAR = { width: 240, height: 16, margin: 6 };
const DRAWN_ESTIMATES = 200;

const axisOf = (measure?: Measure): readonly number[] =>
  measure?.range ?? (measure?.type === 'angle' ? [0, 360] : [0]);

function drawBar(estimate: Estimate, span: number[]): SVGElement {
  const { width, height, margin } = BAR;
  const x = scale(span, [margin, width - margin], 1);
  const [low, high] = intervalOf(estimate) ?? [];
  const level = { y1: height / 2, y2: height / 2 };
  return svg(
    'svg',
    { class: 'bar', viewBox: `0 0 ${width} ${height}` },
    svg('title', {}, `On an axis from ${brief(span[0])} to ${brief(span[1])}`),
    svg('line', { class: 'rule', x1: margin, x2: width - margin, ...level }),
    ...(span[0] <= 0 && span[1] >= 0
      ? [svg('line', { class: 'zero', x1: x(0), x2: x(0), y1: 0, y2: height })]
      : []),
    ...(estimate.standardError === null
      ? []
      : [svg('line', { class: 'interval', x1: x(low), x2: x(high), ...level })]),
    svg('circle', { class: 'estimate', cx: x(estimate.value), cy: height / 2, r: 3 }),
  );
}

/** A row for each estimate, with its interval in figures and as a bar. */
export function drawEstimates(update: Update, areWeights: boolean): HTMLElement[] {
  // The feature in whose units an estimate is, or -1 for shares and weights, which have one axis together.
  const unitOf = ({ name }: Estimate): number => (areWeights ? -1 : update.features.indexOf(name));
  const estimates = update.estimates.slice(0, DRAWN_ESTIMATES);
  if (estimates.length === 0) return [];
  const spans = new Map<number, number[]>();
  for (const estimate of estimates) {
    const unit = unitOf(estimate);
    const known = spans.get(unit) ?? axisOf(update.metric[unit]);
    const ends = [...known, estimate.value, ...(intervalOf(estimate) ?? [])];
    spans.set(unit, [Math.min(...ends), Math.max(...ends)]);
  }
  const rows = estimates.map((estimate) => {
    const interval = intervalOf(estimate)?.map((end) => brief(end, digitsOf(estimate)));
    return [
      estimate.name,
      html('b', brief(estimate.value, digitsOf(estimate))),
      interval ? html('span', interval.join(' to ')) : null,
      drawBar(estimate, spans.get(unitOf(estimate))!),
    ];
  });
  return [drawTable(['Estimate', 'Value', '95% interval', ''], rows, update.estimates.length)];
}
