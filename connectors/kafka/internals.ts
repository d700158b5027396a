// What we use of kafkajs's insides. This and mends.ts are why its version is pinned.
import { createRequire } from 'node:module';
import type { Socket } from 'node:net';
import type { Cluster, Kafka } from 'kafkajs';
import { TRANSACTION_COORDINATOR } from './mends.js';
import { ResponseGatherer } from './response-gatherer.js';
import { lendChunks } from './socket.js';

const require = createRequire(import.meta.url);

export const murmur2 = require('kafkajs/src/producer/partitioners/default/murmur2') as (
  key: string,
) => number;

/** A Cluster with its own connections. kafkajs hands one out only to a consumer's assigner. */
export function createCluster(kafka: Kafka): Cluster {
  let found: Cluster | undefined;
  kafka.consumer({
    groupId: 'never-joined',
    allowAutoTopicCreation: false,
    partitionAssigners: [({ cluster }) => void (found = cluster) as never],
  });
  return found!;
}

export interface FetchTarget {
  readonly topic: string;
  readonly partition: number;
  readonly offset: number;
}

const fetchRequest = require('kafkajs/src/protocol/requests/fetch/v11/request') as (fields: object) => object;
const errors = require('kafkajs/src/protocol/error') as { createErrorFromCode(code: number): Error };

export const errorOfCode = (code: number): Error => errors.createErrorFromCode(code);

interface Connection {
  socket: Socket;
  chunks: Buffer[];
  bytesBuffered: number;
  authHandlers: unknown;
  processData: (this: Connection, chunk: Buffer) => void;
}

/** By socket, so that a new one inherits no half of a response. */
const gatherers = new WeakMap<Socket, ResponseGatherer>();

function processGathered(this: Connection, chunk: Buffer): void {
  const { processData } = Object.getPrototypeOf(this) as Connection;
  let gatherer = gatherers.get(this.socket);
  if (!gatherer) {
    gatherers.set(this.socket, (gatherer = new ResponseGatherer()));
    lendChunks(this.socket);
  }
  for (const bytes of gatherer.add(chunk, this.bytesBuffered === 0 && !this.authHandlers)) {
    // An empty remainder would make kafkajs copy the whole response.
    if (this.bytesBuffered === 0) this.chunks = [];
    processData.call(this, bytes);
  }
}

/** Sends a read_committed Fetch v11. The response is undecoded, and valid until the next from that broker. */
export async function rawFetch(
  cluster: Cluster,
  nodeId: number,
  targets: readonly FetchTarget[],
  limits: { waitMs: number; partitionBytes: number; totalBytes: number },
): Promise<Buffer> {
  const broker = await cluster.findBroker({ nodeId: String(nodeId) });
  const topics = [...new Set(targets.map(({ topic }) => topic))].map((topic) => ({
    topic,
    partitions: targets
      .filter((target) => target.topic === topic)
      .map(({ partition, offset }) => ({
        partition,
        fetchOffset: String(offset),
        maxBytes: limits.partitionBytes,
      })),
  }));
  const { connectionPool } = broker as unknown as {
    connectionPool: {
      pool: [other: Connection, fetching: Connection];
      send(protocol: object): Promise<Buffer>;
    };
  };
  connectionPool.pool[1].processData = processGathered;
  try {
    return await connectionPool.send({
      request: fetchRequest({
        replicaId: -1,
        maxWaitTime: limits.waitMs,
        minBytes: 1,
        maxBytes: limits.totalBytes,
        topics,
      }),
      response: {
        decode: (bytes: Buffer) => ({ bytes, clientSideThrottleTime: bytes.readInt32BE(0) }),
        parse: ({ bytes }: { bytes: Buffer }) => bytes,
      },
    });
  } catch (error) {
    await broker.disconnect().catch(() => undefined);
    throw error;
  }
}

interface Coordinator {
  initProducerId(fields: object): Promise<{ producerId: string; producerEpoch: number }>;
  addPartitionsToTxn(fields: object): Promise<unknown>;
  addOffsetsToTxn(fields: object): Promise<unknown>;
  endTxn(fields: object): Promise<unknown>;
}

/** Enlists a topic or group in a transaction and aborts it, which tests the rights without writing a record. */
export async function tryTransaction(
  cluster: Cluster,
  transactionalId: string,
  subject: { topic?: string; groupId?: string },
): Promise<void> {
  await cluster.refreshMetadata();
  const lookUp = { groupId: transactionalId, coordinatorType: TRANSACTION_COORDINATOR };
  const coordinator = (await cluster.findGroupCoordinator(lookUp)) as unknown as Coordinator;
  const { producerId, producerEpoch } = await coordinator.initProducerId({
    transactionalId,
    transactionTimeout: 5000,
  });
  const producer = { transactionalId, producerId, producerEpoch };
  if (subject.topic)
    await coordinator.addPartitionsToTxn({
      ...producer,
      topics: [{ topic: subject.topic, partitions: [0] }],
    });
  else if (subject.groupId) await coordinator.addOffsetsToTxn({ ...producer, groupId: subject.groupId });
  else return;
  await coordinator.endTxn({ ...producer, transactionResult: false });
}
