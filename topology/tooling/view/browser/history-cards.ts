// The cards that follow a group over its windows.
import type { Estimate, Update } from '../../../updates/update.js';
import { briefTime, byId, colourOf, html, swatch } from './drawing.js';
import { intervalOf } from './interval.js';
import { drawTimeline } from './timeline.js';

const SHOWN_CHANGES = 7;
const SHOWN_SERIES = 40;
const OFFERED_ESTIMATES = 500;

export function drawClusterHistory(updates: readonly Update[], shown: number): void {
  const newestFirst = updates.slice(0, shown + 1).reverse();
  const ids = [
    ...new Set([...newestFirst, ...updates].flatMap(({ centroids }) => centroids.map(({ id }) => id))),
  ].slice(0, SHOWN_SERIES);
  const weights = ids.map((id) => ({
    colour: colourOf(id),
    valueOf: ({ centroids }: Update) => centroids.find((centroid) => centroid.id === id)?.weight,
  }));
  byId('weights').replaceChildren(...drawTimeline(updates, shown, weights));

  const changes = newestFirst.flatMap((update) =>
    update.changes.map((change) => ({ ...change, end: update.window?.end ?? '' })),
  );
  byId('changes').replaceChildren(
    ...changes
      .slice(0, SHOWN_CHANGES)
      .map(({ id, type, end }) =>
        html('li', swatch(id), `Cluster ${id} ${type}`, html('time', briefTime(end))),
      ),
  );
}

/** The estimate that the user has picked, between the ends of its interval. */
export function drawEstimateHistory(updates: readonly Update[], shown: number): void {
  const picker = byId<HTMLSelectElement>('followed');
  const offered = new Set(Array.from(picker.options, ({ value }) => value));
  const { estimates } = [updates[shown], ...updates].find((update) => update.estimates.length > 0)!;
  for (const { name } of estimates)
    if (!offered.has(name) && picker.length < OFFERED_ESTIMATES) picker.add(new Option(name, name));

  const line = (colour: string, of: (estimate: Estimate) => number | undefined) => ({
    colour,
    valueOf(update: Update): number | undefined {
      const estimate = update.estimates.find(({ name }) => name === picker.value);
      return estimate && of(estimate);
    },
  });
  const ends = [0, 1].map((end) => line('#0072b244', (estimate) => intervalOf(estimate)?.[end]));
  const lines = [...ends, line('#0072b2', ({ value }) => value)];
  byId('trend').replaceChildren(...drawTimeline(updates, shown, lines, { isFromZero: false }));
}

export function drawCostHistory(updates: readonly Update[], shown: number): void {
  const valueOf = ({ privacy, cost, count }: Update): number | undefined =>
    privacy ? (Number.isFinite(privacy.spent) ? privacy.spent : undefined) : cost! / count!;
  byId('cost-title').textContent = updates[shown].privacy ? 'Epsilon spent' : 'Cost for each reading';
  byId('cost').replaceChildren(...drawTimeline(updates, shown, [{ colour: '#6b7785', valueOf }]));
}
