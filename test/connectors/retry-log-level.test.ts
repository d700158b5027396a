import kafkajs from 'kafkajs';
import { createErrorFromCode } from 'kafkajs/src/protocol/error.js';
import { expect, test } from 'vitest';
import { classify } from '../../connectors/kafka/errors.js';
import { RetryLogLevel } from '../../connectors/kafka/retry-log-level.js';

const afterRetries = (error) =>
  classify(new kafkajs.KafkaJSNumberOfRetriesExceeded(error, { retryCount: 5, retryTime: 1 }), 'join');

test.each([
  ...[5, 6, 14, 15, 16, 51].map(createErrorFromCode),
  new kafkajs.KafkaJSGroupCoordinatorNotFound('Failed to find group coordinator'),
])('a cluster that is settling is a warning only if it lasts: $message', (cause) => {
  const [retries, error] = [new RetryLogLevel(), afterRetries(cause)];
  expect([0, 19_000, 20_000].map((atMs) => retries.levelOf(error, atMs))).toEqual(['debug', 'debug', 'warn']);
  retries.succeeded();
  expect(retries.levelOf(error, 30_000)).toBe('debug');
});

test('a lost connection is a warning at once', () => {
  expect(new RetryLogLevel().levelOf(afterRetries(new kafkajs.KafkaJSConnectionError('Closed')))).toBe(
    'warn',
  );
});
