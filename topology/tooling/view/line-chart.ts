// The one line chart, as SVG text that needs no script and no style sheet.

export interface Series {
  readonly name: string;
  /** A point that its axes cannot show is left out. */
  readonly points: readonly (readonly [number, number])[];
  readonly isDashed?: boolean;
}

export interface Axis {
  readonly title: string;
  readonly isLog?: boolean;
  /** Values that get a dotted line across the chart, by name. */
  readonly marks?: Readonly<Record<string, number>>;
}

export interface LineChart {
  readonly title: string;
  readonly x: Axis;
  readonly y: Axis;
  readonly series: readonly Series[];
}

/** Okabe and Ito's colours, which most colour-blind readers tell apart. */
const COLOURS = ['#0072b2', '#d55e00', '#009e73', '#cc79a7', '#e69f00', '#56b4e9', '#000000', '#999999'];
const [WIDTH, HEIGHT, LEFT, RIGHT, TOP, BOTTOM] = [720, 360, 72, 540, 36, 312];
const MOST_TICKS = 9;
const MOST_DOTS = 20;

export function escapeMarkup(text: string): string {
  return text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

const canShow = ({ isLog }: Axis, value: number): boolean => Number.isFinite(value) && (!isLog || value > 0);

/** Round values, from the last at or below `low` to the first at or above `high`. */
function ticksOver(low: number, high: number, isLog = false): number[] {
  if (low === high) [low, high] = isLog ? [low / 2, high * 2] : [low, high + 1];
  const span = (first: number, last: number): number[] =>
    Array.from({ length: last - first + 1 }, (_, at) => first + at);
  if (isLog && high > 4 * low) {
    const decades = span(Math.floor(Math.log10(low)), Math.ceil(Math.log10(high))).map((at) => 10 ** at);
    const fine = decades.flatMap((decade) => [decade, 2 * decade, 5 * decade]);
    const around = fine.filter((_, at) => !(fine[at + 1] <= low) && !(fine[at - 1] >= high));
    return around.length <= MOST_TICKS ? around : decades;
  }
  const least = (high - low) / (MOST_TICKS - 1);
  const step = [1, 2, 5, 10]
    .map((factor) => factor * 10 ** Math.floor(Math.log10(least)))
    .find((size) => size >= least)!;
  return span(Math.floor(low / step), Math.ceil(high / step - 1e-9)).map((at) => at * step);
}

function scaleOf(axis: Axis, values: readonly number[], from: number, to: number) {
  const marks = Object.entries(axis.marks ?? {}).filter(([, value]) => canShow(axis, value));
  const all = [...values, ...marks.map(([, value]) => value), ...(axis.isLog ? [] : [0])];
  const ticks = all.length > 0 ? ticksOver(Math.min(...all), Math.max(...all), axis.isLog) : [1, 10];
  const warp = axis.isLog ? Math.log : Number;
  const [low, high] = [warp(ticks[0]), warp(ticks.at(-1)!)];
  const place = (value: number): number =>
    Math.round(10 * (from + ((to - from) * (warp(value) - low)) / (high - low))) / 10;
  return { ticks, marks, place };
}

const text = (x: number, y: number, content: string, attributes = ''): string =>
  `<text x="${x}" y="${y}"${attributes && ` ${attributes}`}>${escapeMarkup(content)}</text>`;
const tickText = (value: number): string => String(Number(value.toPrecision(6)));

export function lineChart(chart: LineChart): string {
  const series = chart.series
    .map((one, at) => ({
      ...one,
      colour: COLOURS[at % COLOURS.length],
      points: one.points.filter(([x, y]) => canShow(chart.x, x) && canShow(chart.y, y)),
    }))
    .filter(({ points }) => points.length > 0);
  const valuesOn = (axis: 0 | 1): number[] =>
    series.flatMap(({ points }) => points.map((point) => point[axis]));
  const [x, y] = [scaleOf(chart.x, valuesOn(0), LEFT, RIGHT), scaleOf(chart.y, valuesOn(1), BOTTOM, TOP)];
  const upright = (value: number, style: string): string =>
    `<path d="M${x.place(value)} ${TOP}V${BOTTOM}" ${style}/>`;
  const level = (value: number, style: string): string =>
    `<path d="M${LEFT} ${y.place(value)}H${RIGHT}" ${style}/>`;
  const [grid, dotted, middle] = [
    'stroke="#e1e4e8"',
    'stroke="#555" stroke-dasharray="2 3"',
    'text-anchor="middle"',
  ];

  const lines = series.map(({ name, points, isDashed, colour }, at) => {
    const pen = `fill="none" stroke="${colour}" stroke-width="2"${isDashed ? ' stroke-dasharray="6 4"' : ''}`;
    const places = points.map(([across, up]) => [x.place(across), y.place(up)]);
    const dots = places.map(([cx, cy]) => `<circle cx="${cx}" cy="${cy}" r="3" fill="${colour}"/>`);
    const row = TOP + 8 + 20 * at;
    return [
      `<path d="M${places.join('L')}M${RIGHT + 16} ${row}h22" ${pen}/>`,
      ...(dots.length <= MOST_DOTS ? dots : []),
      text(RIGHT + 44, row + 4, name),
    ].join('');
  });
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${HEIGHT}" role="img" font-family="sans-serif" font-size="12">`,
    `<title>${escapeMarkup(chart.title)}</title><rect width="100%" height="100%" fill="#fff"/>`,
    text(LEFT, 20, chart.title, 'font-size="14" font-weight="bold"'),
    ...x.ticks.map((tick) => upright(tick, grid) + text(x.place(tick), BOTTOM + 16, tickText(tick), middle)),
    ...y.ticks.map(
      (tick) => level(tick, grid) + text(LEFT - 6, y.place(tick) + 4, tickText(tick), 'text-anchor="end"'),
    ),
    ...x.marks.map(
      ([name, at], row) => upright(at, dotted) + text(x.place(at) + 4, BOTTOM - 6 - 14 * row, name),
    ),
    ...y.marks.map(([name, at]) => level(at, dotted) + text(LEFT + 4, y.place(at) - 4, name)),
    text((LEFT + RIGHT) / 2, HEIGHT - 10, chart.x.title, middle),
    text(-(TOP + BOTTOM) / 2, 16, chart.y.title, `${middle} transform="rotate(-90)"`),
    ...lines,
    '</svg>\n',
  ].join('\n');
}
