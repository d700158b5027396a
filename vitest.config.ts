import { defineConfig } from 'vitest/config';
import { BaseSequencer, type TestSpecification } from 'vitest/node';

/** What "npm test" runs on a broker. */
const MAIN_JOB = ['test/kafka/{main-job,kill}.test.ts'];
/** Need no broker, but run long simulations, a browser or Helm, so "npm test" leaves them to "npm run test:full". */
const SLOW = [
  'test/cli/streams.test.ts',
  'test/cli/view*.test.ts',
  'test/conformance/{audit,local-pipelines,local-reports}.test.ts',
  'test/connectors/{avro-lists,otlp,protobuf,sparkplug}.test.ts',
  'test/deploy/*.test.ts',
  'test/operators/core/kmeans-threads.test.ts',
  'test/operators/monitoring/simulated.test.ts',
  'test/operators/methods/{dp-kmeans,fedsel-rounds,ldp-*}.test.ts',
  'test/operators/privacy/{accountant,piecewise,randomisers}.test.ts',
  'test/topology/protocols/browser.test.ts',
  'test/topology/tooling/{audit,init,plan,retention-observed}.test.ts',
];

/** Vitest starts large files first, but the slowest of ours are short, and would end the run alone. */
class SlowFirst extends BaseSequencer {
  override async sort(files: TestSpecification[]): Promise<TestSpecification[]> {
    const rank = ({ moduleId }: TestSpecification): number =>
      Number(moduleId.includes('/test/kafka/')) +
      Number(/\/(chaos|kill|security)[\w-]*\.test/.test(moduleId));
    return (await super.sort(files)).sort((a, b) => rank(b) - rank(a));
  }
}

// Loading the source once for each worker, and not for each file, saves a quarter of the time.
const withoutBroker = (name: string, include: string[], exclude: string[] = []) => ({
  test: { name, include, exclude, isolate: false, testTimeout: 120_000 },
});

const withBroker = (name: string, include: string[], exclude: string[] = []) => ({
  test: {
    name,
    include,
    exclude,
    globalSetup: 'test/support/broker-setup.ts',
    testTimeout: 240_000,
    hookTimeout: 300_000,
  },
});

export default defineConfig({
  test: {
    // Each file is in exactly one: a new one joins "unit" or "kafka" by its folder.
    projects: [
      withoutBroker('unit', ['test/**/*.test.ts'], ['test/kafka/**', 'test/package/**', ...SLOW]),
      withoutBroker('slow', SLOW),
      withBroker('main-job', MAIN_JOB),
      withBroker('kafka', ['test/kafka/**/*.test.ts'], MAIN_JOB),
      withBroker('package', ['test/package/**/*.test.ts']),
    ],
    // The Kafka tests mostly wait, so even a small machine can run three files at once.
    maxWorkers: 3,
    sequence: { sequencer: SlowFirst },
  },
});
