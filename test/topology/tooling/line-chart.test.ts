import { expect, test } from 'vitest';
import { lineChart } from '../../../topology/tooling/view/line-chart.js';

test('a chart places its points by its ticks, and leaves out what its axes cannot show', () => {
  const points = [
    [1, 0],
    [10, 5],
    [100, 10],
    [0, 1],
    [3, NaN],
  ];
  const svg = lineChart({
    title: 'a & b',
    x: { title: '', isLog: true },
    y: { title: '' },
    series: [
      { name: 'one', points },
      { name: 'none', points: [] },
    ],
  });
  expect(svg).toContain('M72,312L306,174L540,36M');
  expect([...svg.matchAll(/>([^<\n]+)</g)].map(([, text]) => text).join(' ')).toBe(
    'a &#38; b a &#38; b 1 2 5 10 20 50 100 0 2 4 6 8 10 one',
  );
});
