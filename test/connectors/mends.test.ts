import { createRequire } from 'node:module';
import { createServer } from 'node:net';
import kafkajs from 'kafkajs';
import { expect, onTestFinished, test } from 'vitest';
import { KafkaClient } from '../../connectors/kafka/client.js';
import { createCluster } from '../../connectors/kafka/internals.js';
import { kafkaOptions } from '../../connectors/kafka/options.js';

const require = createRequire(import.meta.url);
const methodsOfKafkaJs = () =>
  ['network/requestQueue', 'cluster/brokerPool', 'broker', 'cluster', 'network/connection', 'index'].flatMap(
    (path) =>
      Object.values(Object.getOwnPropertyDescriptors(require(`kafkajs/src/${path}`).prototype)).map(
        ({ value }) => String(value),
      ),
  );
const UNTOUCHED = methodsOfKafkaJs();

test("a client of ours changes nothing for a host application's own use of kafkajs", async () => {
  const server = createServer((socket) => socket.once('data', () => socket.end()));
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
  onTestFinished(() => server.close());
  const brokers = [`127.0.0.1:${server.address().port}`];
  const failureOf = async (kafka) => {
    const cluster = createCluster(kafka);
    await cluster.brokerPool.createSeedBroker();
    return cluster.brokerPool.seedBroker.connect().catch(({ name }) => name);
  };

  const ours = new KafkaClient(kafkaOptions.parse({ brokers }), 'ours').kafka;
  const theirs = new kafkajs.Kafka({ brokers, logLevel: kafkajs.logLevel.NOTHING });
  expect(await failureOf(ours)).toBe('KafkaJSConnectionError');
  expect(await failureOf(theirs)).toBe('KafkaJSConnectionClosedError');
  expect(methodsOfKafkaJs()).toEqual(UNTOUCHED);
});
