import kafkajs, { type Admin } from 'kafkajs';
import { BarycastError } from '../../common/errors.js';
import { SharedCalls } from '../../common/shared-calls.js';
import { sleep } from '../../common/sleep.js';
import { LoginTrouble } from '../trouble.js';
import { type KafkaClient, RETRY } from './client.js';
import { attempt, classify, hasType, KafkaTrouble } from './errors.js';
import { createCluster, tryTransaction } from './internals.js';

export interface TopicSpec {
  readonly topic: string;
  readonly partitions: number;
  readonly settings: Readonly<Record<string, string | number>>;
}

export interface CommittedOffset {
  readonly partition: number;
  readonly offset: number;
  readonly note: string | null;
}

const SETTLE_ATTEMPTS = 50;

/** Repeats `call` for about five seconds while it meets passing trouble, as it does on a new topic. */
export async function persist<T>(call: () => Promise<T>): Promise<T> {
  for (let tries = 1; ; tries++) {
    try {
      return await call();
    } catch (error) {
      if (!(error instanceof KafkaTrouble) || tries === SETTLE_ATTEMPTS || /connect/i.test(error.message))
        throw error;
      await sleep(100);
    }
  }
}

export class KafkaAdmin {
  private admin: Admin;
  private readonly shared = new SharedCalls();

  private constructor(private readonly client: KafkaClient) {
    this.admin = this.create();
  }

  private create(): Admin {
    return this.client.kafka.admin({ retry: { ...RETRY, retries: 2 } });
  }

  /** An unreachable cluster is a lasting error here, since this is the first contact. */
  static async connect(client: KafkaClient): Promise<KafkaAdmin> {
    const self = new KafkaAdmin(client);
    const { brokers, tls, sasl } = client.options;
    try {
      await self.admin.connect();
      await self.admin.describeCluster();
      return self;
    } catch (cause) {
      await self.close();
      const error = classify(cause, `reach Kafka at ${brokers.join(', ')}`);
      if (error instanceof BarycastError) throw error;
      if (error instanceof LoginTrouble) throw new BarycastError('KAFKA', `${error.message}.`, { cause });
      const isRefused = /ECONNREFUSED|ENOTFOUND|EAI_AGAIN/.test(error.message);
      const advice = isRefused
        ? 'that the broker runs'
        : tls || sasl
          ? 'that kafka.tls and kafka.sasl suit the listener, and have not expired'
          : 'whether the listener needs kafka.tls or kafka.sasl';
      throw new BarycastError('KAFKA', `${error.message}. Check kafka.brokers, and ${advice}.`, { cause });
    }
  }

  /** kafkajs's admin keeps stale metadata and dead connections, so it is replaced after any trouble. */
  private call<T>(action: string, use: (admin: Admin) => Promise<T>): Promise<T> {
    return persist(async () => {
      const { admin } = this;
      try {
        return await attempt(action, () => admin.connect().then(() => use(admin)));
      } catch (error) {
        const isCutOff = admin !== this.admin;
        if (!isCutOff) this.admin = this.create();
        await admin.disconnect().catch(() => undefined);
        // Another call failed and closed the connection under this one, which says nothing about the broker.
        if (isCutOff && error instanceof KafkaTrouble) return this.call(action, use);
        throw error;
      }
    });
  }

  /** For what every task of a process asks about a whole topic. The answer is shared, so it is read-only. */
  private lookUp<T>(action: string, use: (admin: Admin) => Promise<T>, about = ''): Promise<T> {
    return this.shared.ask(action + about, () => this.call(action, use));
  }

  /** All that this login may describe. */
  topicNames(): Promise<string[]> {
    return this.lookUp('list the topics', (admin) => admin.listTopics());
  }

  /** 0 if there is no such topic. */
  partitionCount(topic: string): Promise<number> {
    return this.lookUp(`describe topic ${topic}`, async (admin) => {
      try {
        const { topics } = await admin.fetchTopicMetadata({ topics: [topic] });
        return topics[0].partitions.length;
      } catch (error) {
        if (hasType(error, 'UNKNOWN_TOPIC_OR_PARTITION')) return 0;
        throw error;
      }
    });
  }

  private async awaitPartitions(topic: string, count: number): Promise<void> {
    await persist(async () => {
      if ((await this.partitionCount(topic)) < count)
        throw new KafkaTrouble(`Topic ${topic} has not appeared.`);
    });
  }

  /** Losing a race to create it is no error. */
  async createTopics(specs: readonly TopicSpec[], validateOnly = false): Promise<void> {
    for (const { topic, partitions, settings } of specs) {
      const configEntries = Object.entries(settings).map(([name, value]) => ({ name, value: String(value) }));
      const { replicationFactor } = this.client.options;
      const topics = [{ topic, numPartitions: partitions, replicationFactor, configEntries }];
      await this.call(`create topic ${topic}`, (admin) =>
        admin.createTopics({ topics, validateOnly, waitForLeaders: false }),
      );
    }
    if (!validateOnly) for (const { topic } of specs) await this.awaitPartitions(topic, 1);
  }

  async growTopic(topic: string, count: number): Promise<void> {
    if ((await this.partitionCount(topic)) >= count) return;
    await this.call(`add partitions to topic ${topic}`, async (admin) => {
      await admin.createPartitions({ topicPartitions: [{ topic, count }] }).catch((error: unknown) => {
        if (!hasType(error, 'INVALID_PARTITIONS')) throw error;
      });
    });
    await this.awaitPartitions(topic, count);
  }

  topicSettings(topic: string): Promise<Record<string, string>> {
    return this.call(`read the settings of topic ${topic}`, async (admin) => {
      const resources = [{ type: kafkajs.ConfigResourceTypes.TOPIC, name: topic }];
      const { configEntries } = (await admin.describeConfigs({ resources, includeSynonyms: false }))
        .resources[0];
      return Object.fromEntries(configEntries.map((entry) => [entry.configName, entry.configValue]));
    });
  }

  /** For each partition, its first offset and the end of what is committed. */
  offsets(topic: string): Promise<{ start: number; end: number }[]> {
    return this.lookUp(`read the offsets of topic ${topic}`, async (admin) => {
      const found = await admin.fetchTopicOffsets(topic);
      return found
        .sort((a, b) => a.partition - b.partition)
        .map(({ low, high }) => ({ start: Number(low), end: Number(high) }));
    });
  }

  /** For each partition, the first offset stamped at or after `timeMs`, or its end. */
  offsetsAt(topic: string, timeMs: number): Promise<number[]> {
    return this.call(`read the offsets of topic ${topic}`, async (admin) => {
      const found = await admin.fetchTopicOffsetsByTimestamp(topic, timeMs);
      return found.sort((a, b) => a.partition - b.partition).map(({ offset }) => Number(offset));
    });
  }

  committedOffsets(groupId: string, topic: string): Promise<CommittedOffset[]> {
    return this.lookUp(
      `read the offsets of group ${groupId}`,
      async (admin) => {
        const found =
          (await admin.fetchOffsets({ groupId })).find((entry) => entry.topic === topic)?.partitions ?? [];
        return found.map(({ partition, offset, metadata }) => ({
          partition,
          offset: Number(offset),
          note: metadata,
        }));
      },
      topic,
    );
  }

  memberCount(groupId: string): Promise<number> {
    return this.call(
      `describe group ${groupId}`,
      async (admin) => (await admin.describeGroups([groupId])).groups[0].members.length,
    );
  }

  /** Throws if we may not use the transactional id, write the topic or join the group. Writes no record. */
  async checkRight(transactionalId: string, subject: { topic?: string; groupId?: string }): Promise<void> {
    const { topic, groupId } = subject;
    const action = topic
      ? `write topic ${topic}`
      : groupId
        ? `join group ${groupId}`
        : `use transactional id ${transactionalId}`;
    const cluster = createCluster(this.client.kafka);
    try {
      await persist(() =>
        attempt(action, () =>
          cluster.connect().then(() => tryTransaction(cluster, transactionalId, subject)),
        ),
      );
    } finally {
      await cluster.disconnect();
    }
  }

  async close(): Promise<void> {
    await this.admin.disconnect().catch(() => undefined);
  }
}
