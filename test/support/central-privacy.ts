import { TestDriver } from './embedded.js';
import { built } from './local-privacy.js';
import { START_MS } from './readings.js';

export const { moveOf, recording, replaying } = built('operators/privacy/audit/replay.js');
export const { seededCurator } = built('tools/simulation/central-simulation.js');

export const FEATURES = ['x', 'y'].map((name) => ({ name, range: [-4, 16] }));
export const OPERATOR = { method: 'dp-kmeans', k: 3, epsilon: 4, expectedCount: 1500 };

/** Answers with the exact statistics, so that a test can see who was counted. For mechanisms that make no choice. */
export const noNoise = ({ exact }) => exact.slice();

export const weightOf = ({ centroids }) => centroids.reduce((sum, { weight }) => sum + weight, 0);

/** The stages as they run on a topic: windows of a minute from START_MS, closed by append time and the clock. */
export function onTopic({ operator, window, ...overrides } = {}, options = {}) {
  const driver = new TestDriver(
    {
      source: { topic: 'input', start: new Date(START_MS).toISOString() },
      kafka: { brokers: ['127.0.0.1:9092'] },
      features: FEATURES,
      device: 'device',
      window: { every: '1m', grace: '10s', ...window },
      operator: { ...OPERATOR, algorithm: 'grid', publishAfter: '0s', ...operator },
      ...overrides,
    },
    { curator: noNoise, ...options },
  );
  driver.nowMs = START_MS;
  return driver;
}
