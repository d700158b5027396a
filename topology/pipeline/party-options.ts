// The `party` section of a pipeline file: what is this party's own, where `operator` is the same for all.
import { z } from 'zod';
import { positiveDuration } from '../../common/duration.js';
import { kafkaOptions } from '../../connectors/kafka/options.js';
import { hasKeys } from '../../operators/methods/graph/holdings.js';
import type { Problem } from './problems.js';
import type { Pipeline } from './schema.js';

export const partyOptions = z.strictObject({
  name: z.string().min(1).describe('Which of operator.parties this is.'),
  keys: z.string().min(1).describe('The file from "barycast keygen party".'),
  topic: z
    .string()
    .regex(/^[\w.-]{1,200}$/, 'may hold only letters, digits, ".", "_" and "-", up to 200')
    .describe('The topic that all parties share.'),
  timeout: positiveDuration
    .prefault('2m')
    .describe('How long the leader waits for a party. Others wait twice that.'),
  kafka: kafkaOptions.optional().describe("The shared topic's cluster, if it is not the pipeline's."),
});

export function brokenPartyRules({ party, operator, source, groupBy, name, sink }: Pipeline): Problem[] {
  const problem = (key: string, text: string): Problem[] => [{ path: key.split('.'), text }];
  const parties = operator.method === 'graph' && hasKeys(operator) ? operator.parties! : undefined;
  if (!party)
    return parties
      ? problem('party', 'is required, since operator.parties has keys. It says which of them this is.')
      : [];
  if (!parties)
    return problem('party', 'needs the method graph, and operator.parties with a publicKey for each.');
  const names = parties.map((each) => each.name);
  if (!names.includes(party.name)) return problem('party.name', `must be one of: ${names.join(', ')}.`);
  if (!source.topic)
    return problem(
      'party',
      'needs source.topic. To simulate parties on a file, leave it and their keys out.',
    );
  if (groupBy !== undefined)
    return problem('groupBy', 'cannot be used by a party. Run a pipeline for each group.');
  const isOwn = party.topic.startsWith(`${name}.`) || [...source.topic, sink.topic].includes(party.topic);
  return isOwn
    ? problem('party.topic', `is shared, so it cannot be the source or the sink, or start with "${name}."`)
    : [];
}
