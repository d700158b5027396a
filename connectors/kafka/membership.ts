import { EventEmitter, once } from 'node:events';
import kafkajs, { type Consumer, type PartitionAssigner } from 'kafkajs';
import { BarycastError } from '../../common/errors.js';
import type { Log } from '../../common/log.js';
import { sleep } from '../../common/sleep.js';
import { type KafkaClient, RETRY } from './client.js';
import { classify } from './errors.js';
import { RetryLogLevel } from './retry-log-level.js';
import { assignSticky, keyOf, type TopicPartition } from './sticky.js';

const PROTOCOL = 'barycast-sticky';
const METADATA_MAX_AGE_MS = 5000;
const { MemberAssignment, MemberMetadata } = kafkajs.AssignerProtocol;

/**
 * Membership of a consumer group, through a paused kafkajs consumer that fetches nothing and only
 * heartbeats. It decides who should work on a partition. It fences nobody: producers do that.
 */
export class Membership {
  private assigned: TopicPartition[] = [];
  private readonly heartbeats = new EventEmitter().setMaxListeners(0);

  constructor(
    private readonly client: KafkaClient,
    private readonly groupId: string,
    private readonly topics: readonly string[],
    private readonly log: Log,
  ) {}

  /** Resolves once the coordinator has again vouched for the present assignment, or on abort. */
  async confirm(signal: AbortSignal): Promise<void> {
    await once(this.heartbeats, 'beat', { signal }).catch(() => undefined);
  }

  /** Stays in the group until `signal` fires, and then leaves it. Calls `onAssigned` after every rebalance. */
  async run(onAssigned: (partitions: TopicPartition[]) => void, signal: AbortSignal): Promise<void> {
    const retries = new RetryLogLevel();
    while (!signal.aborted) {
      const consumer = this.createConsumer();
      const ended = new AbortController();
      const end = (reason?: unknown): void => ended.abort(reason);
      signal.addEventListener('abort', end);
      consumer.on(consumer.events.CRASH, ({ payload }) => end(payload.error));
      consumer.on(consumer.events.HEARTBEAT, () => void this.heartbeats.emit('beat'));
      consumer.on(consumer.events.GROUP_JOIN, ({ payload }) => {
        if (ended.signal.aborted) return;
        retries.succeeded();
        this.assigned = Object.entries(payload.memberAssignment).flatMap(([topic, partitions]) =>
          partitions.map((partition) => ({ topic, partition })),
        );
        onAssigned(this.assigned);
      });
      this.join(consumer).catch(end);
      await once(ended.signal, 'abort');
      signal.removeEventListener('abort', end);
      await consumer.disconnect().catch(() => undefined);
      if (signal.aborted) return;

      const error = classify(ended.signal.reason, `join group ${this.groupId}`);
      if (error instanceof BarycastError) throw error;
      this.log[retries.levelOf(error)]({ group: this.groupId }, `${error.message}. Trying again.`);
      await sleep(500, signal);
    }
  }

  private async join(consumer: Consumer): Promise<void> {
    await consumer.connect();
    await consumer.subscribe({ topics: [...this.topics] });
    const running = consumer.run({ autoCommit: false, eachBatch: () => Promise.resolve() });
    consumer.pause(this.topics.map((topic) => ({ topic })));
    await running;
  }

  private createConsumer(): Consumer {
    const { sessionTimeout } = this.client.options;
    const heartbeatInterval = Math.min(1000, Math.floor(sessionTimeout / 6));
    return this.client.kafka.consumer({
      groupId: this.groupId,
      sessionTimeout,
      rebalanceTimeout: sessionTimeout,
      heartbeatInterval,
      // A paused consumer sleeps this long between looks at its heartbeat.
      maxWaitTimeInMs: Math.ceil(heartbeatInterval / 4),
      metadataMaxAge: METADATA_MAX_AGE_MS,
      allowAutoTopicCreation: false,
      partitionAssigners: [this.assigner],
      retry: { ...RETRY, restartOnFailure: () => Promise.resolve(false) },
    });
  }

  private readonly assigner: PartitionAssigner = ({ cluster }) => ({
    name: PROTOCOL,
    version: 0,
    protocol: ({ topics }) => {
      const userData = Buffer.from(this.assigned.map(keyOf).join(' '));
      return { name: PROTOCOL, metadata: MemberMetadata.encode({ version: 0, topics, userData }) };
    },
    assign: ({ members, topics }) => {
      const all = topics.flatMap((topic) =>
        cluster.findTopicPartitionMetadata(topic).map((_, partition) => ({ topic, partition })),
      );
      const owned = members.map(({ memberId, memberMetadata }): [string, string[]] => [
        memberId,
        (MemberMetadata.decode(memberMetadata)?.userData?.toString() ?? '').split(' ').filter(Boolean),
      ]);
      const shares = [...assignSticky(all, new Map(owned))].map(([memberId, places]) => {
        const assignment: Record<string, number[]> = {};
        for (const { topic, partition } of places) (assignment[topic] ??= []).push(partition);
        return {
          memberId,
          memberAssignment: MemberAssignment.encode({ version: 0, assignment, userData: Buffer.alloc(0) }),
        };
      });
      return Promise.resolve(shares);
    },
  });
}
