import { type Kind, namesOfKind } from '../../operators/registry.js';
import { layoutOf, STAGE_NAMES } from '../../topology/pipeline/layout.js';
import { NO_OPERATOR } from '../../topology/pipeline/methods.js';
import type { Right } from '../../topology/pipeline/rights.js';
import type { Pipeline } from '../../topology/pipeline/schema.js';

const ROLES = [...STAGE_NAMES, 'gateway', 'subscriber', 'sender'];

/** With placeholders for its names. It is only laid out, so it need not be one that could run. */
function widestPipeline(kind: Kind, more: object): Pipeline {
  const names = { name: 'NAME', source: { topic: ['SOURCE'] }, sink: { topic: 'SINK' } };
  return { ...names, operator: { method: namesOfKind(kind)[0] }, ...more } as Pipeline;
}

/** Every right that a role can need. */
export function allRights(): Right[] {
  const rights = [
    widestPipeline('central', { score: { topic: 'SCORED' }, party: { topic: 'SHARED' } }),
    widestPipeline('plain', {
      source: { topic: ['SOURCE'], repartition: true },
      score: { topic: 'SCORED', by: 'previous-window' },
    }),
    widestPipeline('plain', { monitor: {}, score: { topic: 'SCORED' } }),
    widestPipeline('plain', {
      source: { topic: ['SOURCE'], repartition: true },
      monitor: {},
      operator: NO_OPERATOR,
    }),
    widestPipeline('local', { synthetic: { topic: 'NAME.synthetic' } }),
  ].flatMap((pipeline) => layoutOf(pipeline).rights);
  const distinct = new Map(rights.map((right) => [JSON.stringify(right), right]));
  return ROLES.flatMap((role) => [...distinct.values()].filter((right) => right.role === role));
}
