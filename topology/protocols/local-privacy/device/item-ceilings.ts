import { BarycastError } from '../../../../common/errors.js';
import { categoryFinder } from '../../../readings/categories.js';
import type { Plan } from '../wire/plan.js';

/** Throws if the plan protects a category less than the device asks. Without a budget of its own, it has the whole report's. */
export function checkItemCeilings(
  { features, randomiser }: Plan,
  ceilings: Readonly<Record<string, number>> = {},
): void {
  const [{ categories, other }] = features;
  const { itemEpsilons, epsilon } = randomiser;
  const find =
    categories?.length === itemEpsilons?.length && categories && categoryFinder({ categories, other });
  for (const [category, ceiling] of Object.entries(ceilings)) {
    const budget = (find ? itemEpsilons?.[find(category)] : undefined) ?? epsilon;
    if (budget <= ceiling) continue;
    throw new BarycastError(
      'LIMIT',
      `The plan gives ${JSON.stringify(category)} an epsilon of ${budget}, and the device's maxItemEpsilon allows ${ceiling}.`,
    );
  }
}
