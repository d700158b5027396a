import type { PrivacyPlan } from '../../topology/tooling/planner/plan-privacy.js';
import { counted, formatNumber } from '../terminal/text.js';
import { atMost, type Section, setting } from './blocks.js';

function targetLines({ budget: { target }, epsilon, devices, model }: PrivacyPlan): string[] {
  if (!target) return [];
  const { operator, smallestBatch } = target;
  const crowd = model === 'shuffle' ? `With ${counted(devices, 'device')}, ` : '';
  const delta = operator?.delta === undefined ? '' : `, with operator.delta ${setting(operator.delta)}`;
  const byEpsilon = operator
    ? `operator.epsilon may be up to ${operator.epsilon}${delta}.`
    : 'no operator.epsilon that the method takes meets it.';
  const byBatch =
    smallestBatch === null
      ? 'no number of devices meets it'
      : `each window needs at least ${counted(smallestBatch, 'device')}`;
  return [
    `The target of epsilon ${target.epsilon}, delta ${setting(target.delta)} is ${target.isMet ? 'met' : 'not met'}.`,
    crowd || operator ? crowd + byEpsilon : 'No operator.epsilon that the method takes meets it.',
    ...(model === 'shuffle' ? [`At operator.epsilon ${epsilon}, ${byBatch}.`] : []),
  ];
}

export function budgetSection(plan: PrivacyPlan): Section {
  const { localEpsilon, window, total, spent, atMinBatch } = plan.budget;
  const isMany = plan.windows > 1;
  const rows: [string, typeof total | false | null][] = [
    ['one report, trusting no server', localEpsilon !== null && { epsilon: localEpsilon, delta: 0 }],
    [`a window of privacy.minBatch (${formatNumber(atMinBatch?.devices ?? 0)})`, atMinBatch],
    ['one window', window],
    [
      isMany ? `${counted(plan.windows, 'window')} together` : "the same at the target's delta",
      (isMany || total.epsilon !== window.epsilon) && total,
    ],
    ['the same, as privacy.spent adds them', isMany && plan.model === 'shuffle' && spent],
  ];
  const table = rows.flatMap(([name, cost]) =>
    cost ? [[name, atMost(cost.epsilon), atMost(cost.delta, 2)]] : [],
  );
  return { title: 'Proven guarantee', blocks: [[['', 'epsilon', 'delta'], ...table], ...targetLines(plan)] };
}
