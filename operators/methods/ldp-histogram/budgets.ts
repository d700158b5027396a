import { refuse } from '../../../common/errors.js';
import { suggestion } from '../../../common/suggest.js';
import type { HistogramOptions } from './options.js';

const ABOVE_EPSILON = 'must be at most operator.epsilon, which is the cost of a whole report.';

function levelled({ epsilon, levels }: HistogramOptions, items: number): number[] {
  if (!levels) return Array<number>(items).fill(epsilon);
  const { strictest, count, unprotected } = levels;
  if (strictest > epsilon) refuse(`operator.levels.strictest ${ABOVE_EPSILON}`);
  if (unprotected >= items)
    refuse(`operator.levels.unprotected must be below the number of categories, ${items}.`);
  return Array.from({ length: items }, (_, item) => {
    if (item < unprotected) return Infinity;
    const level = Math.floor((count * (items - 1 - item)) / (items - unprotected));
    return Math.min(epsilon, strictest + ((epsilon - strictest) * level) / (count - 1));
  });
}

/** By item. Infinite for one that is unprotected. */
export function itemBudgets(options: HistogramOptions, items: readonly string[]): number[] {
  if (!options.budgets && !options.levels)
    refuse(
      `operator.mechanism is per-item, which needs levels, or budgets such as { ${JSON.stringify(items[0])}: 0.5 }.`,
    );
  const budgets = levelled(options, items.length);
  for (const [name, budget] of Object.entries(options.budgets ?? {})) {
    const item = items.indexOf(name);
    if (item < 0)
      refuse(
        `operator.budgets names ${JSON.stringify(name)}, which is not among the feature's values.${suggestion(name, [...items])}`,
      );
    if (budget !== 'unprotected' && budget > options.epsilon)
      refuse(`operator.budgets.${name} ${ABOVE_EPSILON}`);
    budgets[item] = budget === 'unprotected' ? Infinity : budget;
  }
  return budgets;
}
