// Faults of kafkajs, mended on the objects of our own client alone: a host application may share its prototypes.
// With internals.ts, this is all that reaches inside kafkajs.
import type { Kafka } from 'kafkajs';

interface RequestQueue {
  pending: unknown[];
  scheduleCheckPendingRequests: () => void;
}

interface Broker {
  connectionPool: { pool: { requestQueue: RequestQueue }[] };
  connect: () => Promise<void>;
}

interface BrokerPool {
  createBroker: (options: object) => Broker;
  withBroker: (call: (broker: unknown) => Promise<unknown>) => Promise<unknown>;
}

interface Cluster {
  brokerPool: BrokerPool;
  findGroupCoordinatorMetadata: (query: { groupId: string; coordinatorType: number }) => Promise<unknown>;
}

export const TRANSACTION_COORDINATOR = 1;
/** Far less than a request is retried for, so a coordinator that has moved is still found. */
const COORDINATOR_KEPT_MS = 200;

/** Each used connection otherwise spins a 1 ms timer for ever. */
function stopIdleTimer(queue: RequestQueue): void {
  const schedule = queue.scheduleCheckPendingRequests.bind(queue);
  queue.scheduleCheckPendingRequests = () => {
    if (queue.pending.length > 0) schedule();
  };
}

/** A proxy accepts and then closes connections to a dead broker. kafkajs tries the next address only if they are refused. */
function treatClosedAsRefused(broker: Broker): void {
  const connect = broker.connect.bind(broker);
  broker.connect = () =>
    connect().catch((error: Error) => {
      if (error.name === 'KafkaJSConnectionClosedError') error.name = 'KafkaJSConnectionError';
      throw error;
    });
}

function mendBrokers(pool: BrokerPool): void {
  const { createBroker } = pool;
  pool.createBroker = (options) => {
    const broker = createBroker(options);
    treatClosedAsRefused(broker);
    for (const { requestQueue } of broker.connectionPool.pool) stopIdleTimer(requestQueue);
    return broker;
  };
}

/** When every broker fails a call, kafkajs drops their errors, so a missing right looks like a missing coordinator. */
function keepBrokerErrors(pool: BrokerPool): void {
  const withBroker = pool.withBroker.bind(pool);
  pool.withBroker = async (call) => {
    let failure: Error | undefined;
    const result = await withBroker((broker) =>
      call(broker).catch((error: Error) => {
        throw (failure = error);
      }),
    );
    if (result === null && failure) throw failure;
    return result;
  };
}

/** kafkajs looks the coordinator up before each request of a transaction, which nearly doubles its round trips. */
function keepCoordinatorBriefly(cluster: Cluster): void {
  const find = cluster.findGroupCoordinatorMetadata.bind(cluster);
  let last: { id: string; answer: unknown; atMs: number } | undefined;
  cluster.findGroupCoordinatorMetadata = async (query) => {
    if (query.coordinatorType !== TRANSACTION_COORDINATOR) return find(query);
    if (last?.id === query.groupId && performance.now() - last.atMs < COORDINATOR_KEPT_MS) return last.answer;
    const answer = await find(query);
    last = { id: query.groupId, answer, atMs: performance.now() };
    return answer;
  };
}

/** Every producer, consumer and admin of a client gets its connections from one private factory. */
export function mendClient(kafka: Kafka): void {
  const key = Object.getOwnPropertySymbols(kafka).find(
    ({ description }) => description === 'private:Kafka:createCluster',
  );
  if (!key) throw new Error('This is not the version of kafkajs that Barycast pins.');
  const factories = kafka as unknown as Record<symbol, (options: object) => Cluster>;
  const createCluster = factories[key];
  factories[key] = (options) => {
    const cluster = createCluster(options);
    mendBrokers(cluster.brokerPool);
    keepBrokerErrors(cluster.brokerPool);
    keepCoordinatorBriefly(cluster);
    return cluster;
  };
}
