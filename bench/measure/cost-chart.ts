// Cost ratios against epsilon as one SVG, with a chart for each data set.
import { lineChart } from '../../topology/tooling/view/line-chart.js';

export interface Panel {
  readonly title: string;
  /** By series, a ratio for each epsilon. NaN leaves a point out. */
  readonly ratios: Map<string, number[]>;
}

const [WIDTH, HEIGHT] = [720, 360];

/** The first of `names` is the peer, and is dashed. Colours go by place, so put last those that some panels lack. */
export function costChart(
  panels: readonly Panel[],
  epsilons: readonly number[],
  names: readonly string[],
): string {
  const charts = panels.map(({ title, ratios }, at) => {
    const chart = lineChart({
      title,
      x: { title: 'epsilon', isLog: true },
      y: {
        title: 'cost over that of k-means',
        isLog: true,
      },
      series: names.map((name) => ({
        name,
        points: (ratios.get(name) ?? []).map((ratio, step) => [epsilons[step], ratio] as const),
        isDashed: name === names[0],
      })),
    });
    return `<svg x="${(at % 2) * WIDTH}" y="${(at >> 1) * HEIGHT}" width="${WIDTH}" height="${HEIGHT}">${chart}</svg>`;
  });
  const size = `${2 * WIDTH} ${Math.ceil(panels.length / 2) * HEIGHT}`;
  return `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${size}">\n${charts.join('\n')}\n</svg>\n`;
}
