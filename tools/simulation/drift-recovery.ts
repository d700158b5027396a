import { BATCH_ROWS, BATCHES_PER_CONCEPT, gaussianConcepts, joinRows } from './drift.js';
import { centresOf, runRows } from './run-rows.js';
import { median, plainCost } from './synthetic.js';

const [K, DIMS, FRESH_ROWS] = [10, 8, 2000];

/** For each batch after a drift, from the first: the median and the worst error on fresh rows over that of the true centres. */
export async function driftRecovery(
  operator: Record<string, unknown>,
  { seeds, drifts, size }: { seeds: number; drifts: number; size?: string },
): Promise<{ medians: number[]; worst: number[] }> {
  const ratios = Array.from({ length: BATCHES_PER_CONCEPT }, (): number[] => []);
  for (let seed = 1; seed <= seeds; seed++) {
    const concepts = gaussianConcepts(drifts + 1, K, DIMS, seed);
    const rows = joinRows(concepts.map((concept) => concept.draw(BATCHES_PER_CONCEPT * BATCH_ROWS)));
    const updates = await runRows(rows, DIMS, {
      operator: { ...operator, k: K },
      window: { every: '1m', size },
      timeMsOf: (row) => Math.floor(row / BATCH_ROWS) * 60_000,
    });
    for (let drift = 1; drift <= drifts; drift++) {
      const fresh = concepts[drift].draw(FRESH_ROWS);
      const best = plainCost(fresh, DIMS, concepts[drift].centres);
      ratios.forEach((list, batch) =>
        list.push(plainCost(fresh, DIMS, centresOf(updates[drift * BATCHES_PER_CONCEPT + batch])) / best),
      );
    }
  }
  return { medians: ratios.map(median), worst: ratios.map((list) => Math.max(...list)) };
}
