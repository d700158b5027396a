import { methodNames } from '../../operators/registry.js';
import { methodOf } from './methods.js';
import type { Problem } from './problems.js';
import type { Pipeline } from './schema.js';

export function brokenPartyRules(pipeline: Pipeline): Problem[] {
  const { party, operator, source, groupBy, name, sink } = pipeline;
  const method = methodOf(pipeline);
  const problem = (key: string, text: string): Problem[] => [{ path: key.split('.'), text }];
  const names = 'separateParties' in method ? method.separateParties?.(operator) : undefined;
  if (!party)
    return names
      ? problem('party', 'is required, since operator.parties has keys. It says which of them this is.')
      : [];
  if (!names) {
    const joint = methodNames((each) => 'separateParties' in each).join(' or ');
    return problem('party', `needs the method ${joint}, and operator.parties with a publicKey for each.`);
  }
  if (!names.includes(party.name)) return problem('party.name', `must be one of: ${names.join(', ')}.`);
  if (!source.topic)
    return problem(
      'party',
      'needs source.topic. To simulate parties on a file, leave it and their keys out.',
    );
  if (groupBy !== undefined)
    return problem('groupBy', 'cannot be used by a party. Run a pipeline for each group.');
  if (pipeline.scale)
    return problem(
      'scale',
      'cannot be used by a party, since all parties must measure alike. Agree on a range for each feature.',
    );
  const isOwn = party.topic.startsWith(`${name}.`) || [...source.topic, sink.topic].includes(party.topic);
  return isOwn
    ? problem('party.topic', `is shared, so it cannot be the source or the sink, or start with "${name}."`)
    : [];
}
