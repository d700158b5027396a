// Redraws the chart of docs/speed.md from that page's own table, so that each figure stands once.
import { readFileSync, writeFileSync } from 'node:fs';
import { lineChart } from '../topology/tooling/view/line-chart.js';
import { projectPath } from './project.js';

const page = readFileSync(projectPath('docs/speed.md'), 'utf8');
const rows = [...page.matchAll(/^\| Mixture \|(.*)\|$/gm)].map(([, cells]) => {
  const [k, dims, , , ratio] = cells.split('|').map((cell) => Number(cell.replaceAll(/[,*]/g, '')));
  return { k, point: [dims, ratio] as const };
});
const chart = lineChart({
  title: "BICO insertion beside its authors' C++",
  x: { title: 'features', isLog: true },
  y: { title: 'times as fast', isLog: true, marks: { 'as fast': 1 } },
  series: [...new Set(rows.map(({ k }) => k))].map((k) => ({
    name: `k = ${k}`,
    points: rows.filter((row) => row.k === k).map(({ point }) => point),
  })),
});
writeFileSync(projectPath('docs/images/speed.svg'), chart);
