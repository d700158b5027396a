// Draws the pictures of docs/choosing-a-method.md:  npm run build && node dist/tools/draw-methods.js
import { mkdirSync, writeFileSync } from 'node:fs';
import { methods } from '../operators/registry.js';
import { driftingStream, PER_MINUTE } from './pictures/drifting-stream.js';
import { drawPanels } from './pictures/panels.js';
import { projectPath } from './project.js';
import { runRows } from './simulation/run-rows.js';

const PICTURES = [
  { name: 'bico-cumulative', size: 'all', operator: { method: 'bico', k: 4 } },
  { name: 'bico-tumbling', size: '1m', operator: { method: 'bico', k: 4 } },
  { name: 'forgetful', operator: { method: 'forgetful', k: 4, halfLife: '1m' } },
  { name: 'mean-shift', operator: { method: 'mean-shift', radius: 2.5, minShare: 0.03, halfLife: '1m' } },
  { name: 'kmeans', operator: { method: 'kmeans', k: 4 } },
];

const rows = driftingStream();
mkdirSync(projectPath('docs/images'), { recursive: true });
for (const { name, size, operator } of PICTURES) {
  const { method, ...options } = operator;
  if (!(method in methods)) {
    console.error(`Skipped ${name}: no such method is registered.`);
    continue;
  }
  const updates = await runRows(rows, 2, {
    operator,
    window: { every: '1m', size },
    timeMsOf: (row) => Math.floor((row * 60_000) / PER_MINUTE),
  });
  const settings = Object.entries({ ...options, ...(size && { 'window.size': size }) });
  const title = `${method} (${settings.map(([key, value]) => `${key}: ${value}`).join(', ')})`;
  const path = `docs/images/${name}.svg`;
  writeFileSync(projectPath(path), drawPanels(title, rows, updates));
  console.log(path);
}
