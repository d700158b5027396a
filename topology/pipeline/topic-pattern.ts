// Which topics `source.topic: { pattern }` stands for.
import type { Pipeline } from './schema.js';
import { topicNames } from './topics.js';

const INTERNAL = /^(__|_confluent|_schemas$)/;
/** Of any pipeline: two that matched each other's would make state topics for them without end. */
const STATE_OF_A_SOURCE = /\.(summarize|score|repartition)-state\./;

/** Tells whether a topic is a source of a pipeline that has a pattern. */
export function topicMatcher(pipeline: Pipeline): (topic: string) => boolean {
  const { name, source, score, party } = pipeline;
  const whole = new RegExp(`^(?:${source.pattern})$`);
  const { sink, rejected, summaries, solveState, control, routed } = topicNames(
    pipeline,
    'summaries',
    'solve',
  );
  const own = [
    sink,
    `${name}.centroids`,
    rejected,
    summaries,
    solveState,
    control,
    routed,
    score?.topic,
    party?.topic,
  ];
  return (topic) =>
    !own.includes(topic) && !INTERNAL.test(topic) && !STATE_OF_A_SOURCE.test(topic) && whole.test(topic);
}

/** What every match starts with, as far as is plain to see. helm/templates/_workloads.tpl has the same rule. */
export function literalPrefix(pattern: string): string {
  let outer = pattern.replace(/\\.|\[(\\.|[^\]\\])*\]/g, '');
  while (/\([^()]*\)/.test(outer)) outer = outer.replace(/\([^()]*\)/g, '');
  if (outer.includes('|')) return '';
  const [, head, quantifier] = /^\^?((?:[\w-]|\\[.-]|\[\.\])*)([?*{]?)/.exec(pattern)!;
  const literal = head.replace(/[\\[\]]/g, '');
  return quantifier ? literal.slice(0, -1) : literal;
}

export const withTopics = (pipeline: Pipeline, topic: string[]): Pipeline => ({
  ...pipeline,
  source: { ...pipeline.source, topic },
});

export const noMatch = ({ source }: Pipeline): string =>
  `No topic matches the pattern ${source.pattern}. It must match a whole name, of a topic that this login may describe.`;
