import { randomUUID } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { afterAll, beforeAll, expect, inject, onTestFinished } from 'vitest';
import { projectPath } from '../../tools/project.js';
import { connectTo, readJsonRecords, readRecords, writeRecords } from '../../tools/topic-access.js';
import { createKeyFile } from '../../topology/protocols/local-privacy/wire/key-file.js';
import { cli, startCli, tempFile } from './cli.js';

export const uniqueName = () => `t${randomUUID().slice(0, 8)}`;
export const eventually = (probe) => expect.poll(probe, { timeout: 90_000, interval: 100 });
export const withoutName = (updates) => updates.map((update) => ({ ...update, pipeline: undefined }));

/** A connection to the tests' broker for one file. `admin` is kafkajs's own. */
export function useKafka() {
  const shared = { address: inject('broker') };
  beforeAll(async () => {
    shared.kafka = await connectTo([shared.address]);
    shared.admin = shared.kafka.client.kafka.admin();
    await shared.admin.connect();
  });
  afterAll(() => Promise.all([shared.kafka?.close(), shared.admin?.disconnect()]));
  return shared;
}

/** A pipeline file with a source topic of its own, and the commands and topics around it. */
export class KafkaPipeline {
  name = uniqueName();
  sent = 0;

  static async create(shared, overrides = {}, { partitions = 4, settings = {} } = {}) {
    const self = new KafkaPipeline(shared, overrides, partitions);
    if (!overrides.source?.topic)
      await shared.kafka.admin.createTopics([{ topic: self.topic, partitions, settings }]);
    return self;
  }

  constructor(shared, overrides, partitions) {
    Object.assign(this, { shared, partitions, overrides, path: tempFile('pipeline.yaml', '') });
    this.topic = overrides.source?.topic ?? `${this.name}.in`;
    this.edit({});
  }

  edit(changes) {
    const overrides = { ...this.overrides, ...changes };
    const definition = {
      name: this.name,
      features: ['x', 'y'],
      time: 't',
      operator: { method: 'bico', k: 3, coresetSize: 60 },
      ...overrides,
      source: { topic: this.topic, ...overrides.source },
      window: { every: '1m', grace: '0s', idleAfter: '1h', ...overrides.window },
      kafka: {
        brokers: [this.shared.address],
        sessionTimeout: '3s',
        commitEvery: '100ms',
        ...overrides.kafka,
      },
    };
    writeFileSync(this.path, JSON.stringify(definition, null, 2));
  }

  /** Deals messages round the partitions. Anything but text, bytes and null is sent as JSON. */
  async send(messages, partitionOf = (at) => at % this.partitions) {
    const isRaw = (message) => message === null || typeof message === 'string' || Buffer.isBuffer(message);
    const records = messages.map((message) => ({
      topic: this.topic,
      partition: partitionOf(this.sent++),
      key: null,
      value: isRaw(message) ? message : JSON.stringify(message),
    }));
    await writeRecords(this.shared.kafka, records);
  }

  start(...args) {
    const run = startCli(['run', this.path, '--log-level', 'debug', ...args]);
    onTestFinished(() => run.kill());
    return run;
  }

  /** A run that kills itself just after it has sent a request that holds `text`. */
  startDoomed(text, ...args) {
    const nodeArgs = ['--import', projectPath('test/support/die-on-write.js')];
    const run = startCli(['run', this.path, ...args], { nodeArgs, env: { DIE_ON: text } });
    onTestFinished(() => run.kill());
    return run;
  }

  command(...args) {
    return cli([...args, this.path]);
  }

  async runToEnd(...args) {
    const result = await this.command('run', '--until-end', ...args);
    expect(result.code, result.stderr).toBe(0);
    return result;
  }

  updates() {
    return readJsonRecords(this.shared.kafka, `${this.name}.centroids`);
  }

  async plans() {
    const records = await readRecords(this.shared.kafka, `${this.name}.plans`);
    return records.flatMap(({ value }) => value?.toString() ?? []);
  }

  rejections() {
    return readJsonRecords(this.shared.kafka, `${this.name}.rejected`);
  }

  /** How many input records have been committed. */
  async committed() {
    const offsets = await this.shared.kafka.admin.committedOffsets(`${this.name}.summarize`, this.topic);
    return offsets.reduce((total, { offset }) => total + offset, 0);
  }
}

/** The settings of a local-privacy pipeline for `stream()`, with new key files. */
export async function privateSettings() {
  const folder = dirname(tempFile('keys', ''));
  const privacy = {
    minBatch: 100,
    shufflerKeys: join(folder, 'shuffler.json'),
    aggregatorKeys: join(folder, 'aggregator.json'),
  };
  for (const role of ['shuffler', 'aggregator']) await createKeyFile(privacy[`${role}Keys`], role);
  const features = ['x', 'y'].map((name) => ({ name, range: [-4, 16] }));
  return {
    features,
    privacy,
    time: undefined,
    operator: { method: 'ldp-kmeans', k: 3, epsilon: 6, expectedCount: 1000 },
  };
}
