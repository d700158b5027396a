import { z } from 'zod';
import type { KafkaConnection } from '../../../connectors/kafka/connection.js';
import { kafkaOptions } from '../../../connectors/kafka/options.js';
import { parseKeys } from '../../pipeline/problems.js';
import type { MonitorEvent } from '../../updates/event.js';
import { Model } from '../../updates/model.js';
import type { Update } from '../../updates/update.js';
import type { Sink, TailOptions } from './read-updates.js';

const MAX_BATCH_BYTES = 64 << 20;

const target = kafkaOptions.pick({ brokers: true, tls: true, sasl: true, clientId: true }).extend({
  topic: z.string().min(1),
  format: z.enum(['json', 'avro']).default('json'),
});

export type SubscribeOptions = z.input<typeof target> & TailOptions;

type Readers = typeof import('./read-updates.js');

/** Checks the options at once, and connects each time that the function it returns is called. */
function opener<Item>(
  { untilEnd, onlyNew, signal, log, positions, ...rest }: SubscribeOptions,
  pick: (
    readers: Readers,
  ) => (kafka: KafkaConnection, sink: Sink, options: TailOptions) => AsyncGenerator<Item>,
): () => AsyncGenerator<Item> {
  const { topic, format, ...connection } = parseKeys(target, rest);
  return async function* () {
    // Loaded only now, since a program may want no more than a Model.
    const [{ KafkaConnection }, readers] = await Promise.all([
      import('../../../connectors/kafka/connection.js'),
      import('./read-updates.js'),
    ]);
    const kafka = await KafkaConnection.open(
      kafkaOptions.parse(connection),
      'barycast-subscriber',
      MAX_BATCH_BYTES,
    );
    try {
      yield* pick(readers)(kafka, { topic, format }, { untilEnd, onlyNew, signal, log, positions });
    } finally {
      await kafka.close();
    }
  };
}

/** The committed updates of one topic, each group's in order. It connects when it is iterated. */
export class Subscription implements AsyncIterable<Update> {
  /** The latest model of each group, among the updates given out so far. Without groups, the key is null. */
  readonly models = new Map<string | null, Model>();
  private readonly open: () => AsyncGenerator<Update>;

  constructor(options: SubscribeOptions) {
    this.open = opener(options, ({ readUpdates }) => readUpdates);
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<Update> {
    for await (const update of this.open()) {
      this.models.set(update.group, new Model(update));
      yield update;
    }
  }
}

/** Follows a topic of a monitor's events, each device's in order. It connects when it is iterated. */
export function subscribeEvents(options: SubscribeOptions): AsyncIterable<MonitorEvent> {
  return { [Symbol.asyncIterator]: opener(options, ({ readEvents }) => readEvents) };
}
