// The least ACLs for each role. `check`, the table in docs/security.md and the chart's users all come from here.
import type { Layout, StageName, StageSpec } from './layout.js';
import { hasOperator } from './methods.js';
import type { Pipeline } from './schema.js';
import { literalPrefix } from './topic-pattern.js';
import { groupIdOf, type TopicNames } from './topics.js';

export interface Right {
  readonly role: StageName | 'subscriber' | 'sender' | 'gateway';
  readonly type: 'topic' | 'group' | 'transactionalId';
  /** A final * makes it a prefix. */
  readonly name: string;
  readonly operations: string[];
}

/** Topics, of which a pipeline may lack some, and what is done with them. */
type Use = [topics: string | readonly string[] | undefined, ...operations: string[]];

const MANAGE = ['Describe', 'DescribeConfigs', 'Create', 'Alter'];

function topicRights(role: Right['role'], ...uses: Use[]): Right[] {
  return uses.flatMap(([topics = [], ...operations]) =>
    [topics].flat().map((name): Right => ({ role, type: 'topic', name, operations })),
  );
}

const sourceNames = ({ source: { topic, pattern } }: Pipeline): Use[0] =>
  pattern === undefined ? topic : `${literalPrefix(pattern)}*`;

function usesOf({ name, machine }: StageSpec, pipeline: Pipeline, names: TopicNames): Use[] {
  const source = sourceNames(pipeline);
  if (machine === 'summarize-routed')
    return [
      [names.routed, 'Read'],
      [names.summarizeState('*'), 'Read', 'Write'],
      [names.summaries, 'Write'],
    ];
  if (machine === 'repartition')
    return [
      [source, 'Read', 'DescribeConfigs'],
      [names.repartitionState('*'), 'Read', 'Write'],
      [names.routed, 'Write'],
      [names.rejected, 'Write'],
    ];
  switch (name) {
    case 'summarize':
      return [
        [source, 'Read', 'DescribeConfigs'],
        [names.summarizeState('*'), 'Read', 'Write'],
        [names.summaries, 'Write'],
        [names.rejected, 'Write'],
      ];
    case 'solve':
      return [
        [source, 'Describe', 'DescribeConfigs'],
        [names.summaries, 'Read'],
        [names.solveState, 'Read', 'Write'],
        // It reads its sink only to notice that a privacy ledger is lost.
        machine === 'curate' ? [names.sink, 'Read', 'Write'] : [names.sink, 'Write'],
        [names.rejected, 'Write'],
        [pipeline.party?.topic, 'Read', 'Write', 'DescribeConfigs', 'Create'],
      ];
    case 'score':
      return [
        [source, 'Read', 'DescribeConfigs'],
        [pipeline.source.repartition ? names.routed : undefined, 'Read'],
        [names.sink, 'Read'],
        [names.scoreState('*'), 'Read', 'Write'],
        [pipeline.score?.topic, 'Write'],
      ];
    case 'monitor':
      return [
        [source, 'Read', 'DescribeConfigs'],
        [pipeline.source.repartition ? names.routed : undefined, 'Read'],
        [names.monitorState('*'), 'Read', 'Write'],
        [[names.events, names.devices], 'Write'],
        // Beside an operator, it is the summarize stage that reports what cannot be read.
        [hasOperator(pipeline) ? undefined : names.rejected, 'Write'],
      ];
    case 'shuffle':
      return [
        [source, 'Read', 'DescribeConfigs', 'Create'],
        [names.plans, 'Read'],
        [names.shuffleState, 'Read', 'Write'],
        [names.summaries, 'Write'],
        [names.tokens, 'Write'],
      ];
    case 'aggregate':
      return [
        [names.summaries, 'Read'],
        [names.solveState, 'Read', 'Write'],
        [names.plans, 'Write'],
        [names.sink, 'Write'],
        [pipeline.synthetic?.topic, 'Write'],
      ];
  }
}

export function rightsOf(
  pipeline: Pipeline,
  { stages, names, takesReports }: Omit<Layout, 'rights'>,
): Right[] {
  const { name, source, score, synthetic } = pipeline;
  const sink = hasOperator(pipeline) ? names.sink : undefined;
  const ofStages = stages.flatMap((stage): Right[] => {
    const [role, groupId] = [
      stage.name,
      groupIdOf(name, stage.machine === 'repartition' ? stage.machine : stage.name),
    ];
    return [
      ...topicRights(
        role,
        [`${name}.*`, ...MANAGE],
        [sink, ...MANAGE],
        [score?.topic, ...MANAGE],
        [synthetic?.topic, ...MANAGE],
        [names.control, 'Read', 'Write'],
      ),
      { role, type: 'group', name: groupId, operations: ['Read'] },
      // Their offset notes say which windows have been published.
      ...(role === 'score' && score?.by ? (['summarize', 'solve'] as const) : []).map((other): Right => ({
        role,
        type: 'group',
        name: groupIdOf(name, other),
        operations: ['Describe'],
      })),
      { role, type: 'transactionalId', name: `${groupId}.*`, operations: ['Write'] },
      ...topicRights(role, ...usesOf(stage, pipeline, names)),
    ];
  });
  const ofWriter = takesReports
    ? topicRights('gateway', [names.plans, 'Read'], [names.tokens, 'Read'], [source.topic, 'Write'])
    : topicRights('sender', [sourceNames(pipeline), 'Write']);
  return [
    ...new Map(ofStages.map((right) => [JSON.stringify(right), right])).values(),
    ...ofWriter,
    ...topicRights('subscriber', [sink, 'Read'], [pipeline.monitor && [names.events, names.devices], 'Read']),
  ];
}

/** What these stages do with a topic. */
export function operationsOn(topic: string, rights: readonly Right[], stages: readonly string[]): string[] {
  const covers = (name: string): boolean =>
    name.endsWith('*') ? topic.startsWith(name.slice(0, -1)) : topic === name;
  return rights
    .filter(({ role, type, name }) => stages.includes(role) && type === 'topic' && covers(name))
    .flatMap(({ operations }) => operations);
}
