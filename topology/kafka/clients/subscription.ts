import { z } from 'zod';
import { kafkaOptions } from '../../../connectors/kafka/options.js';
import { parseKeys } from '../../pipeline/problems.js';
import { Model } from '../../updates/model.js';
import type { Update } from '../../updates/update.js';
import type { TailOptions } from './read-updates.js';

const MAX_BATCH_BYTES = 64 << 20;

const target = kafkaOptions.pick({ brokers: true, tls: true, sasl: true, clientId: true }).extend({
  topic: z.string().min(1),
  format: z.enum(['json', 'avro']).default('json'),
});

export type SubscribeOptions = z.input<typeof target> & TailOptions;

/** The committed updates of one topic, each group's in order. It connects when it is iterated. */
export class Subscription implements AsyncIterable<Update> {
  /** The latest model of each group, among the updates given out so far. Without groups, the key is null. */
  readonly models = new Map<string | null, Model>();
  private readonly target: z.output<typeof target>;
  private readonly reading: TailOptions;

  constructor({ untilEnd, onlyNew, signal, log, positions, ...rest }: SubscribeOptions) {
    this.target = parseKeys(target, rest);
    this.reading = { untilEnd, onlyNew, signal, log, positions };
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<Update> {
    const { topic, format, ...connection } = this.target;
    // Loaded only now, since a program may want no more than a Model.
    const [{ KafkaConnection }, { readUpdates }] = await Promise.all([
      import('../../../connectors/kafka/connection.js'),
      import('./read-updates.js'),
    ]);
    const kafka = await KafkaConnection.open(
      kafkaOptions.parse(connection),
      'barycast-subscriber',
      MAX_BATCH_BYTES,
    );
    try {
      for await (const update of readUpdates(kafka, { topic, format }, this.reading)) {
        this.models.set(update.group, new Model(update));
        yield update;
      }
    } finally {
      await kafka.close();
    }
  }
}
