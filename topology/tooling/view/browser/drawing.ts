// Everything is built from nodes, never from markup, so that users' text stays text.

/** Okabe and Ito's, which colour-blind readers can tell apart, and three more. */
const COLOURS = [
  '#0072b2',
  '#d55e00',
  '#009e73',
  '#cc79a7',
  '#e69f00',
  '#56b4e9',
  '#7a5fd0',
  '#8c6d31',
  '#6b7785',
];

export const colourOf = (id: number): string => COLOURS[id % COLOURS.length];
export const byId = <Kind extends Element = HTMLElement>(id: string): Kind =>
  document.querySelector<Kind>(`#${id}`)!;

export function html(tag: string, ...children: (Node | string)[]): HTMLElement {
  const node = document.createElement(tag);
  node.append(...children);
  return node;
}

export function svg(
  tag: string,
  attributes: Record<string, string | number>,
  ...children: (Node | string)[]
): SVGElement {
  const node = document.createElementNS('http://www.w3.org/2000/svg', tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, String(value));
  node.append(...children);
  return node;
}

export const swatch = (id: number): SVGElement =>
  svg('svg', { viewBox: '0 0 2 2' }, svg('circle', { cx: 1, cy: 1, r: 1, fill: colourOf(id) }));

export function brief(value: number, digits = 3): string {
  if (value !== 0 && Math.abs(value) < 1e-4)
    return Number(value.toPrecision(Math.min(3, digits))).toExponential();
  return value.toLocaleString('en-US', {
    notation: Math.abs(value) >= 1e4 && digits <= 3 ? 'compact' : 'standard',
    maximumSignificantDigits: digits,
  });
}

export const briefTime = (time: string): string => time.replace('T', ' ').replace(/(:00)?\.000Z$|Z$/, '');

export interface Scale {
  (value: number): number;
  /** Round values within its span. */
  readonly ticks: number[];
}

export function scale(
  [low, high]: readonly number[],
  [from, to]: readonly number[],
  wantedTicks: number,
): Scale {
  const rough = (high - low || 1) / wantedTicks;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough)!;
  const first = Math.ceil(low / step);
  const ticks = Array.from({ length: Math.floor(high / step) - first + 1 }, (_, at) =>
    Number(((first + at) * step).toPrecision(14)),
  );
  return Object.assign((value: number) => from + ((value - low) / (high - low || 1)) * (to - from), {
    ticks,
  });
}

export function rowRules(y: Scale, left: number, right: number, digits?: number): SVGElement[] {
  return y.ticks.flatMap((tick) => [
    svg('line', { class: 'rule', x1: left, x2: right, y1: y(tick), y2: y(tick) }),
    svg('text', { x: left - 6, y: y(tick) + 4, 'text-anchor': 'end' }, brief(tick, digits)),
  ]);
}
