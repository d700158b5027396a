import type { Machine } from '../../pipeline/layout.js';
import { CollectStage } from '../../stages/collect.js';
import { SummarizeStage } from '../../stages/summarize.js';
import type { Role, Runtime } from '../engine/role.js';
import { curateRole } from './curate-role.js';
import { monitorRole } from './monitor-role.js';
import { partyRole } from './party-role.js';
import { aggregateRole, shuffleRole } from './private-roles.js';
import { scoreRole } from './score-role.js';
import { solveRole } from './solve-role.js';
import { repartitionRole, routedSummarizeRole, summarizeRole } from './summarize-role.js';

/** How each state machine of a layout runs on Kafka. */
export const ROLES: Record<Machine, (runtime: Runtime) => Role | Promise<Role>> = {
  summarize: (runtime) => summarizeRole(runtime, SummarizeStage),
  repartition: repartitionRole,
  'summarize-routed': routedSummarizeRole,
  collect: (runtime) => summarizeRole(runtime, CollectStage),
  solve: solveRole,
  curate: curateRole,
  party: partyRole,
  score: scoreRole,
  monitor: monitorRole,
  shuffle: shuffleRole,
  aggregate: aggregateRole,
};
