import type { Update } from '../../../updates/update.js';
import { briefTime, rowRules, scale, svg } from './drawing.js';

const CHART = { left: 44, right: 396, top: 6, bottom: 110 };

export interface Series {
  readonly colour: string;
  /** Undefined where it has no value. */
  readonly valueOf: (update: Update) => number | undefined;
}

/** Lines over the windows, with a mark at the one that is shown. */
export function drawTimeline(
  updates: readonly Update[],
  shown: number,
  series: readonly Series[],
  { isFromZero = true } = {},
): SVGElement[] {
  const { left, right, top, bottom } = CHART;
  const lines = series.map(({ colour, valueOf }) => ({ colour, values: updates.map(valueOf) }));
  const known = lines.flatMap(({ values }) => values).filter((value) => value !== undefined);
  const start = isFromZero ? 0 : (known.at(0) ?? 0);
  const [lowest, highest] = [Math.min, Math.max].map((pick) =>
    known.reduce((end, value) => pick(end, value), start),
  );
  const [x, y] = [
    scale([0, updates.length - 1], [left, right], 1),
    scale([lowest, highest > lowest ? highest : lowest + 1], [bottom, top], 3),
  ];
  const pathOf = (values: (number | undefined)[]): string =>
    values
      .map((value, at) =>
        value === undefined
          ? ''
          : `${values[at - 1] === undefined ? 'M' : 'L'}${x(at).toFixed(1)} ${y(value).toFixed(1)}h0`,
      )
      .join('');
  const timeAt = (at: number): string => briefTime(updates.at(at)!.window?.end ?? '');
  return [
    ...rowRules(y, left, right, isFromZero ? 3 : 5),
    ...lines.map(({ colour, values }) =>
      svg('path', {
        d: pathOf(values),
        fill: 'none',
        stroke: colour,
        'stroke-width': updates.length > 1 ? 1.8 : 7,
        'stroke-linecap': 'round',
      }),
    ),
    svg('line', { class: 'now', x1: x(shown), x2: x(shown), y1: top, y2: bottom }),
    svg('text', { x: left, y: bottom + 16 }, timeAt(0)),
    svg('text', { x: right, y: bottom + 16, 'text-anchor': 'end' }, timeAt(-1)),
  ];
}
