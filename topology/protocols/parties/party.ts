// What a party's process needs before its first window: keys, terms, and a connection.
import { createHash } from 'node:crypto';
import { formatDuration } from '../../../common/duration.js';
import { KafkaConnection } from '../../../connectors/kafka/connection.js';
import type { GraphOperator } from '../../../operators/methods/graph/operator.js';
import type { GraphOptions } from '../../../operators/methods/graph/options.js';
import type { Job } from '../../pipeline/compile.js';
import type { Pipeline } from '../../pipeline/schema.js';
import { readKeyFile } from '../local-privacy/wire/key-file.js';
import type { Terms } from './letter.js';
import { PairKeys } from './pair-keys.js';

export async function pairKeysOf({ party, operator }: Pipeline): Promise<PairKeys> {
  const { name, keys, topic } = party!;
  const parties = (operator as GraphOptions).parties!;
  const self = parties.findIndex((each) => each.name === name);
  return new PairKeys({ parties, self, topic }, await readKeyFile(keys, 'party'));
}

export async function termsOf({ pipeline, windows, operator }: Job): Promise<Terms> {
  const graph = operator as GraphOperator;
  const { known, extended } = await graph.networks();
  const {
    k,
    smoothing,
    filter,
    weighting,
    selfLoops,
    standardise,
    protocol,
    refine,
    localClusters = 2 * k,
    parties,
  } = graph.options;
  const shared = { k, smoothing, filter, weighting, selfLoops, standardise, protocol, refine, localClusters };
  const keys = createHash('sha256').update(parties!.map(({ publicKey }) => publicKey).join());
  return {
    'operator.parties': `${parties!.map(({ name }) => name).join(', ')} with key digest ${keys.digest('hex').slice(0, 32)}`,
    'operator.edges': known.fingerprint(),
    'operator.newEdges': extended === known ? 'unset' : extended.fingerprint(),
    ...Object.fromEntries(Object.entries(shared).map(([key, value]) => [`operator.${key}`, String(value)])),
    'window.every': formatDuration(windows.everyMs),
    'window.size': windows.sizeMs === Infinity ? 'all' : formatDuration(windows.sizeMs),
    ...(windows.offsetMs > 0 && { 'window.offset': formatDuration(windows.offsetMs) }),
    'party.timeout': formatDuration(pipeline.party!.timeout),
  };
}

export function connectParty({ party, kafka, name, limits }: Pipeline): Promise<KafkaConnection> {
  return KafkaConnection.open(party!.kafka ?? kafka!, `barycast-${name}`, limits.batchBytes);
}
