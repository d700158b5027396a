import type { Privacy, Update } from '../../../updates/update.js';
import type { ViewData } from '../history.js';
import { densityOf } from './density.js';
import { brief, briefTime, byId, html } from './drawing.js';
import { drawEstimates } from './estimates.js';
import { drawEvents } from './events.js';
import { drawClusterHistory, drawCostHistory, drawEstimateHistory } from './history-cards.js';
import { drawPlane } from './plane.js';
import { drawShares, drawTables } from './tables.js';

const POLL_MS = 500;
const KEPT_WINDOWS = 2000;
/** Of a group's estimates and tables. */
const KEPT_ROWS = 1_000_000;

const groups = new Map<string, Update[]>();
const [groupPicker, acrossPicker, upPicker] = ['group', 'across', 'up'].map(byId<HTMLSelectElement>);
const slider = byId<HTMLInputElement>('time');
/** Undefined while the view follows the newest window. */
let pinned: Update | undefined;
let latest: ViewData | undefined;

function receive(data: ViewData): void {
  const { monitor } = data;
  if (monitor && monitor.total !== latest?.monitor?.total) drawEvents(monitor);
  latest = data;
  for (const update of data.updates) {
    const name = update.group ?? '';
    if (!groups.has(name)) groupPicker.add(new Option(name, name));
    const updates = groups.get(name) ?? [];
    const rows = Object.values(update.tables).reduce(
      (sum, table) => sum + table.rows.length,
      update.estimates.length,
    );
    if (updates.push(update) > Math.min(KEPT_WINDOWS, 1 + KEPT_ROWS / rows)) updates.shift();
    groups.set(name, updates);
    if (acrossPicker.length === 0) offerFeatures(update);
  }
  if (monitor?.isAlone) drawMonitorAlone(monitor.total > 0);
  else if (data.updates.length > 0 || groups.size === 0) draw();
  else drawFigures();
}

function drawMonitorAlone(hasEvents: boolean): void {
  drawFigures();
  document.body.classList.add('only-events');
  byId('no-events').hidden = hasEvents;
}

function offerFeatures({ features, metric }: Update): void {
  for (const picker of [acrossPicker, upPicker]) features.forEach((name) => picker.add(new Option(name)));
  const lat = metric.findIndex(({ type }) => type === 'lat');
  [acrossPicker.selectedIndex, upPicker.selectedIndex] =
    lat < 0 ? [0, Math.min(1, features.length - 1)] : [lat + 1, lat];
}

function selection(): { updates: Update[]; shown: number } {
  const updates = groups.get(groupPicker.value) ?? [];
  return { updates, shown: pinned ? Math.max(0, updates.indexOf(pinned)) : updates.length - 1 };
}

/** A loss that nothing bounds arrives as null. */
const briefLoss = (loss: number | null): string => (loss === null ? 'unbounded' : brief(loss));

function privacyFigures(privacy: Privacy): Record<string, string | false> {
  const { model, unit, epsilon, delta, localEpsilon, spent, spentDelta } = privacy;
  return {
    Privacy: `${model}, for each ${unit}`,
    Epsilon: briefLoss(epsilon),
    Delta: brief(delta, 2),
    'Local epsilon': model !== 'central' && briefLoss(localEpsilon),
    'Epsilon spent': briefLoss(spent),
    'Delta spent': spentDelta > 0 && brief(spentDelta, 2),
  };
}

function drawFigures(): void {
  const { updates, shown } = selection();
  const { pipeline, intake, isRunning, monitor } = latest!;
  const { method, count, centroids, privacy } = updates.at(shown) ?? {};
  const rejected = Object.entries(intake?.rejected ?? {}).map(
    ([reason, total]) => `${brief(total)} ${reason}`,
  );
  const figures = {
    Clusters: updates.some((update) => update.centroids.length > 0) && String(centroids!.length),
    'In this window': typeof count === 'number' && brief(count, 9),
    Read: intake && brief(intake.readings),
    'Readings a second': intake && brief(intake.perSecond, 2),
    Rejected: intake && (rejected.join(', ') || 'none'),
    ...(privacy && privacyFigures(privacy)),
  };
  const given = Object.entries(figures).flatMap(([name, value]) =>
    value ? [html('div', html('dt', name), html('dd', value))] : [],
  );
  byId('figures').replaceChildren(...given);
  byId('name').textContent = pipeline;
  byId('status').textContent = [
    monitor?.isAlone ? 'monitor' : method,
    privacy?.simulated && 'simulated',
    isRunning ? 'live' : 'finished',
  ]
    .filter(Boolean)
    .join(' · ');
  document.title = `${pipeline} · Barycast`;
}

function draw(): void {
  const { updates, shown } = selection();
  drawFigures();
  byId('group-label').hidden = groups.size === 0 || groups.has('');
  if (updates.length === 0)
    return void (byId('notes').textContent = 'Waiting for the first window to close.');
  const update = updates[shown];
  const { window, notes } = update;
  slider.max = String(updates.length - 1);
  slider.value = String(shown);
  slider.disabled = updates.length < 2;
  byId('window').textContent = window
    ? `${briefTime(window.start)} to ${briefTime(window.end)} UTC`
    : 'The whole file';
  byId('notes').textContent = notes.join(' ');

  const axes = [acrossPicker.selectedIndex, upPicker.selectedIndex];
  const density = densityOf(update, axes);
  const has = {
    clusters: updates.some(({ centroids }) => centroids.length > 0),
    estimates: updates.some(({ estimates }) => estimates.length > 0),
  };
  const hasPlane = has.clusters || updates.some(({ tables }) => Object.hasOwn(tables, 'density'));
  const shares = drawShares(update);
  const parts = { ...has, plane: hasPlane, shares: shares.length > 0 };
  for (const [part, isShown] of Object.entries(parts))
    document.querySelectorAll(`.needs-${part}`).forEach((node) => node.toggleAttribute('hidden', !isShown));

  if (hasPlane) byId('plane').replaceChildren(...drawPlane(updates, shown, axes[0], axes[1], density));
  byId('estimates').replaceChildren(...drawEstimates(update, latest!.estimatesAreWeights));
  byId('shares').replaceChildren(...shares);
  const tables = Object.entries(update.tables).filter(([name]) => name !== 'density' || !density);
  const details = { columns: ['figure', 'value'], rows: Object.entries(update.details) };
  if (details.rows.length > 0) tables.push(['details', details]);
  byId('tables').replaceChildren(...drawTables(tables));
  if (has.clusters) drawClusterHistory(updates, shown);
  if (has.estimates) drawEstimateHistory(updates, shown);
  drawCostHistory(updates, shown);
}

async function poll(): Promise<void> {
  try {
    receive((await (await fetch(`data?cursor=${latest?.cursor ?? 0}`)).json()) as ViewData);
  } catch {
    byId('status').textContent = 'disconnected';
  }
  if (latest?.isRunning !== false) setTimeout(() => void poll(), POLL_MS);
}

slider.addEventListener('input', () => {
  pinned = slider.value === slider.max ? undefined : selection().updates[slider.valueAsNumber];
  draw();
});
groupPicker.addEventListener('change', () => (pinned = undefined));
for (const picker of [groupPicker, acrossPicker, upPicker, byId('followed')])
  picker.addEventListener('change', draw);

const report = JSON.parse(byId('data').textContent) as ViewData | null;
if (report) receive(report);
else void poll();
