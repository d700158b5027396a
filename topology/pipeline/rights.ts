import type { StageName } from '../kafka/engine/role.js';
import { isCentral } from './compile.js';
import type { Pipeline } from './schema.js';
import { topicsOf } from './topics.js';

export interface Right {
  readonly role: StageName | 'subscriber' | 'sender' | 'gateway';
  readonly type: 'topic' | 'group' | 'transactionalId';
  /** NAME stands for the pipeline's name; SOURCE, SINK and SCORED for its topics. A final * makes it a prefix. */
  readonly name: string;
  readonly operations: string[];
}

const MANAGE = ['Describe', 'DescribeConfigs', 'Create', 'Alter'];
const topic = (role: Right['role'], name: string, ...operations: string[]): Right => ({
  role,
  type: 'topic',
  name,
  operations,
});

function stageRights(role: StageName): Right[] {
  return [
    topic(role, 'NAME.*', ...MANAGE),
    topic(role, 'SINK', ...MANAGE),
    ...(['shuffle', 'aggregate'].includes(role) ? [] : [topic(role, 'SCORED', ...MANAGE)]),
    topic(role, 'NAME.control', 'Read', 'Write'),
    { role, type: 'group', name: `NAME.${role}`, operations: ['Read'] },
    { role, type: 'transactionalId', name: `NAME.${role}.*`, operations: ['Write'] },
  ];
}

/** The least ACLs for each role. The table in docs/security.md and the chart's users are generated from this. */
export const RIGHTS: Right[] = [
  ...stageRights('summarize'),
  topic('summarize', 'SOURCE', 'Read', 'DescribeConfigs'),
  topic('summarize', 'NAME.summarize-state.*', 'Read', 'Write'),
  topic('summarize', 'NAME.summaries', 'Write'),
  topic('summarize', 'NAME.rejected', 'Write'),
  ...stageRights('solve'),
  topic('solve', 'SOURCE', 'Describe', 'DescribeConfigs'),
  topic('solve', 'NAME.summaries', 'Read'),
  topic('solve', 'NAME.solve-state', 'Read', 'Write'),
  topic('solve', 'SINK', 'Read', 'Write'),
  topic('solve', 'NAME.rejected', 'Write'),
  topic('solve', 'SHARED', 'Read', 'Write', 'DescribeConfigs', 'Create'),
  ...stageRights('score'),
  topic('score', 'SOURCE', 'Read', 'DescribeConfigs'),
  topic('score', 'SINK', 'Read'),
  topic('score', 'NAME.score-state.*', 'Read', 'Write'),
  topic('score', 'SCORED', 'Write'),
  ...stageRights('shuffle'),
  topic('shuffle', 'SOURCE', 'Read', 'DescribeConfigs', 'Create'),
  topic('shuffle', 'NAME.plans', 'Read'),
  topic('shuffle', 'NAME.shuffle-state', 'Read', 'Write'),
  topic('shuffle', 'NAME.shuffled', 'Write'),
  topic('shuffle', 'NAME.tokens', 'Write'),
  ...stageRights('aggregate'),
  topic('aggregate', 'NAME.shuffled', 'Read'),
  topic('aggregate', 'NAME.aggregate-state', 'Read', 'Write'),
  topic('aggregate', 'NAME.plans', 'Write'),
  topic('aggregate', 'SINK', 'Write'),
  topic('aggregate', 'NAME.synthetic', 'Write'),
  topic('gateway', 'NAME.plans', 'Read'),
  topic('gateway', 'NAME.tokens', 'Read'),
  topic('gateway', 'SOURCE', 'Write'),
  topic('subscriber', 'SINK', 'Read'),
  topic('sender', 'SOURCE', 'Write'),
];

/** What these stages do with one of the pipeline's own topics. */
export function operationsOn(ownTopic: string, pipeline: Pipeline, stages: readonly string[]): string[] {
  return RIGHTS.filter(({ role, type, name }) => {
    const pattern =
      {
        SINK: topicsOf(pipeline).sink,
        SCORED: pipeline.score?.topic,
        'NAME.synthetic': pipeline.synthetic?.topic,
      }[name] ?? name.replace('NAME', pipeline.name);
    const matches = pattern.endsWith('*') ? ownTopic.startsWith(pattern.slice(0, -1)) : ownTopic === pattern;
    return stages.includes(role) && type === 'topic' && matches;
  }).flatMap(({ role, name, operations }) =>
    // Solve reads its sink only to notice that a privacy ledger is lost.
    role === 'solve' && name === 'SINK' && !isCentral(pipeline) ? ['Write'] : operations,
  );
}
