import { formatOf } from '../../../connectors/formats/formats.js';
import { type Messages, singleMessage } from '../../../connectors/formats/rows.js';
import { withConnection } from '../../kafka/connect.js';
import type { Pipeline } from '../../pipeline/schema.js';
import { textOfBytes } from '../../readings/shaping/record-shaper.js';
import { sourceDecoder } from '../../readings/source-decoder.js';
import { parseAll, recogniseMessages } from './message-format.js';
import { GLIMPSE_MESSAGES, type ParsedMessage, type Source } from './source.js';
import {
  type SampledBatch,
  type SampledMessage,
  messagesIn,
  sampleOf,
  type TopicSample,
} from './topic-sample.js';

const MOST_HEADERS = 50;

function evenlyFrom<Item>(items: readonly Item[]): Item[] {
  const step = Math.max(1, items.length / GLIMPSE_MESSAGES);
  return Array.from(
    { length: Math.min(items.length, GLIMPSE_MESSAGES) },
    (_, at) => items[Math.floor(at * step)],
  );
}

function partsOf({ facts }: SampledMessage): ParsedMessage['parts'] {
  const headers = [...facts.headers()].filter(([name]) => !name.startsWith('__')).slice(0, MOST_HEADERS);
  return {
    $key: textOfBytes(facts.key()),
    $topic: facts.topic(),
    ...Object.fromEntries(headers.map(([name, bytes]) => [`$header.${name}`, textOfBytes(bytes)])),
  };
}

/** The messages as repartitioning would order them, if a sender whose messages depend on each other is spread. */
function reordered(messages: readonly SampledMessage[], pipeline: Pipeline): SampledMessage[] | undefined {
  const { remembers } = formatOf(pipeline.source);
  const homes = new Map<string, string>();
  let isSpread = false;
  const placed = messages.flatMap((message) => {
    const place = message.value && remembers?.(message.value, message.facts, pipeline.limits);
    if (!place) return [];
    isSpread ||= (homes.get(place.sender) ?? message.partition) !== message.partition;
    homes.set(place.sender, message.partition);
    return Number.isNaN(place.timeMs) ? [] : { message, ...place };
  });
  if (!isSpread) return undefined;
  return placed
    .sort((a, b) => a.timeMs - b.timeMs || (a.rank ?? 0) - (b.rank ?? 0))
    .map(({ message }) => message);
}

async function sourceOf(
  { batches, isCut }: TopicSample,
  probe: Pipeline,
  found: Source['settings'],
): Promise<Source> {
  const pipeline = {
    ...probe,
    source: { ...probe.source, ...found, format: found.format ?? probe.source.format },
  };
  const inOrder = reordered(messagesIn(batches), pipeline);
  const messages = inOrder ?? messagesIn(batches);
  const trees = await parseAll(messages, pipeline);
  const parsed = messages.map((message, at): ParsedMessage => ({
    tree: trees[at],
    parts: partsOf(message),
    partition: message.partition,
    stampMs: message.facts.timestampMs(),
  }));
  return {
    settings: { ...found, repartition: inOrder && true },
    isTable: false,
    isCut,
    glimpse: evenlyFrom(trees),
    parsed: () => [parsed.filter((_, at) => messages[at].value !== null)],
    async *messages(draft) {
      const [decode, decoded] = [sourceDecoder(draft), new Map<SampledBatch, Messages>()];
      for (const batch of batches) decoded.set(batch, await decode(batch.records, batch.place));
      yield* (
        inOrder?.map(({ batch, index }) => singleMessage(decoded.get(batch)!, index)) ?? decoded.values()
      );
    },
  };
}

export function topicSource(probe: Pipeline): Promise<Source> {
  return withConnection(probe, async (kafka) => {
    const newest = await sampleOf(kafka, probe, 'newest');
    const found = recogniseMessages(evenlyFrom(messagesIn(newest.batches)), probe);
    // Where messages need earlier ones, the newest may all be unreadable.
    const needsStart = formatOf({ ...probe.source, format: found.format ?? probe.source.format }).remembers;
    const fromStart = needsStart && (await sourceOf(await sampleOf(kafka, probe, 'oldest'), probe, found));
    const hasRecords = fromStart?.glimpse.some((tree) => Array.isArray(tree) && tree.length > 0);
    return fromStart && hasRecords ? fromStart : sourceOf(newest, probe, found);
  });
}
