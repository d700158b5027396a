import type { LocalMethod } from '../../operators/privacy/local/local-contract.js';
import { type AnyMethod, type Kind, kindOf, methods } from '../../operators/registry.js';
import { methodOf } from './methods.js';
import { centralOptionsOf } from './privacy-settings.js';
import type { Require } from './problems.js';
import type { Pipeline } from './schema.js';

function checkCentralRules(pipeline: Pipeline, require: Require): void {
  const { window, operator } = pipeline;
  const { epsilon, totalEpsilon = Infinity } = centralOptionsOf(pipeline);
  require(totalEpsilon >=
    epsilon, 'operator.totalEpsilon', `must be at least operator.epsilon (${epsilon}).`);
  require(window?.size !==
    'all', 'window.size', 'cannot be "all": a reading would be in endless windows, and each costs privacy.');
  for (const key of Object.keys(pipeline.privacy ?? {})) {
    const text =
      key === 'delta'
        ? `is operator.delta for ${operator.method}.`
        : `is for local privacy, not ${operator.method}.`;
    require(key === 'groups', `privacy.${key}`, text);
  }
  checkGroups(pipeline, require);
}

function checkGroups({ groupBy, privacy }: Pipeline, require: Require): void {
  const isGrouped = groupBy !== undefined;
  require(!isGrouped ||
    privacy?.groups, 'privacy.groups', 'must list the values of groupBy, since all are published in every window.');
  require(isGrouped || !privacy?.groups, 'privacy.groups', 'needs groupBy.');
}

const tokensOf = (method: AnyMethod): LocalMethod['tokens'] =>
  'tokens' in method ? method.tokens : undefined;

function checkRoster(pipeline: Pipeline, require: Require): void {
  const dealsTokens = tokensOf(methodOf(pipeline))?.areDealt(pipeline.operator);
  const hasRoster = pipeline.privacy?.roster !== undefined;
  const dealers = Object.entries<AnyMethod>(methods).flatMap(([name, method]) =>
    tokensOf(method) ? `${name} with ${tokensOf(method)!.setting}` : [],
  );
  require(dealsTokens || !hasRoster, 'privacy.roster', `is for ${dealers.join(', or ')}.`);
  require(!dealsTokens ||
    hasRoster ||
    pipeline.source
      .file, 'privacy.roster', 'must name the file of devices to which the shuffler deals tokens.');
}

const RULES: Record<Kind, (pipeline: Pipeline, require: Require) => void> = {
  plain: ({ privacy, operator }, require) =>
    require(!privacy, 'privacy', `has no effect on ${operator.method}, which is not private.`),
  central: checkCentralRules,
  local: (pipeline, require) => pipeline.source.topic && checkGroups(pipeline, require),
};

/** The rules that tie the `privacy` section to the method, the groups and the window. */
export function checkPrivacyRules(pipeline: Pipeline, require: Require): void {
  RULES[kindOf(methodOf(pipeline))](pipeline, require);
  checkRoster(pipeline, require);
}
