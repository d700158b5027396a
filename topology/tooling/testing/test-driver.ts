import { z } from 'zod';
import { duration } from '../../../common/duration.js';
import { BarycastError, refuse } from '../../../common/errors.js';
import { disposeWhenForgotten } from '../../../common/forgotten.js';
import { sumBy } from '../../../common/sum-by.js';
import { withSizeLimit } from '../../../connectors/formats/decoder.js';
import type { Codec } from '../../../connectors/formats/format.js';
import { formatOf } from '../../../connectors/formats/formats.js';
import type { Decoder } from '../../../connectors/formats/rows.js';
import { kafkaOptions } from '../../../connectors/kafka/options.js';
import type { Method } from '../../../operators/contract.js';
import { EmbeddedDriver, type EmbeddedOptions, sourceNameOf } from '../../embedded/embedded-driver.js';
import { shouldCommit } from '../../kafka/engine/commit-policy.js';
import { compile, type Job } from '../../pipeline/compile.js';
import { pipelineFrom } from '../../pipeline/define.js';
import { parseKeys } from '../../pipeline/problems.js';
import { needsScale } from '../../pipeline/scale.js';
import { wantedFields } from '../../pipeline/shaping.js';
import { topicMatcher } from '../../pipeline/topic-pattern.js';
import { rosterOf } from '../../protocols/local-privacy/shuffler/roster.js';
import type { RecordCounts } from '../../readings/reading-sink.js';
import type { Rejection } from '../../readings/rejection.js';
import { type Heads, sampleHeads, ScaleWait, willDo } from '../../readings/scale-sample.js';
import type { Scored } from '../../stages/score.js';
import type { Output } from '../../stages/stage.js';
import type { DeviceState, MonitorEvent } from '../../updates/event.js';
import type { Update } from '../../updates/update.js';
import { MemoryPartition } from './memory-partition.js';

export interface TestDriverOptions {
  /** Of the source. Default: 1. */
  readonly partitions?: number;
  /** Where the clock starts. Default: the present. */
  readonly now?: Date | number;
  /** Who sets the messages' timestamps, as `message.timestamp.type` says on a topic. Default: the broker. */
  readonly stampedBy?: 'broker' | 'producer';
  /** A method of your own, which the definition names in `operator.method`. */
  readonly method?: Method;
  /** @internal */
  readonly embedded?: EmbeddedOptions;
}

export interface TestSendOptions<Item = unknown> {
  /** Default: 0. */
  readonly partition?: number;
  /** Which of the source's topics the messages are on, for `$topic`. All topics share the partitions. Default: the first. */
  readonly topic?: string;
  /** For every message, or for each. Default: none. */
  readonly key?: string | ((record: Item, index: number) => string | null);
  /** For every message, or for each. Default: none. */
  readonly headers?: Record<string, string> | ((record: Item, index: number) => Record<string, string>);
  /** For every message, or for each. Default: the clock's time. */
  readonly timestamp?: Date | number | ((record: Item, index: number) => Date | number);
}

/** A wait has at most this many turns, each at least a second long. */
const MOST_TURNS = 1000;
const { commitEvery: DEFAULT_COMMIT_EVERY_MS } = kafkaOptions.parse({ brokers: 'localhost:9092' });

const instant = z.union([z.date().transform(Number), z.number()], {
  error: 'must be a Date, or milliseconds since 1970',
});
const driverOptions = z.looseObject({
  partitions: z.int().min(1).max(10_000).default(1),
  now: instant.optional(),
  stampedBy: z.enum(['broker', 'producer']).default('broker'),
});
const wait = z.object({ duration: z.union([z.number().min(0), duration]) });

/**
 * Runs a pipeline's production stages with no broker, on partitions and a clock that a test controls. It commits
 * when a Kafka task would, so a crash loses what one would lose and reads it again. Await each call before the next.
 */
export class TestDriver {
  /** What has been published, in order. */
  readonly updates: Update[] = [];
  readonly rejections: Rejection[] = [];
  readonly scored: Scored[] = [];
  readonly warnings: string[] = [];
  readonly events: MonitorEvent[] = [];
  /** The state that was last published of each monitored device, by its key. */
  readonly devices = new Map<string, DeviceState>();
  /** How many records have been filtered, and how many a pivot has joined into readings. */
  readonly counts: RecordCounts = { filtered: 0, pivoted: 0 };
  /** Under local privacy: how many reports were dropped, by reason. */
  readonly dropped: Record<string, number> = {};
  /** Under local privacy: the tokens that were dealt, each for `Device.report`. */
  readonly tokens: { device: string; bytes: Uint8Array }[] = [];

  /** @internal */
  protected job: Job;
  /** @internal Apart from this object, which the stages must not keep from being garbage. */
  protected readonly time: { nowMs: number };
  /** @internal */
  protected readonly partitions: MemoryPartition[];
  /** @internal Started by the first turn, since that may need files. */
  protected driver: EmbeddedDriver | undefined;
  private readonly codec: Codec;
  private readonly decoder: Decoder;
  private phase: 'ready' | 'busy' | 'crashed' | 'disposed' = 'ready';
  private committedAtMs = -Infinity;
  private readonly scaleWait: ScaleWait;
  /** What `scale: auto` last found in the partitions, when they held so many messages. */
  private sampled: { messages: number; heads: Heads } | undefined;
  private free: (() => void) | undefined;

  /** Takes what `definePipeline` or `loadPipeline` gives, or a definition. */
  constructor(
    pipeline: object,
    private readonly options: TestDriverOptions = {},
  ) {
    const { partitions, stampedBy, now = Date.now() } = parseKeys(driverOptions, options);
    this.job = compile(pipelineFrom(pipeline, {}, options.method));
    this.time = { nowMs: now };
    this.scaleWait = new ScaleWait(this.job);
    const { source, limits } = this.job.pipeline;
    const topic = sourceNameOf(this.job.pipeline);
    this.partitions = Array.from(
      { length: partitions },
      (_, partition) => new MemoryPartition({ topic, partition }, stampedBy === 'broker'),
    );
    // There is no registry to ask, and a pipeline that has one reads JSON too.
    const format =
      formatOf(source).schemaExtension && !source.schema ? { ...source, format: 'json' as const } : source;
    this.codec = formatOf(format).open(format);
    this.decoder = withSizeLimit(this.codec.decoder(wantedFields(this.job.pipeline), limits), limits);
  }

  /** The clock, in milliseconds since 1970. Only `advanceClock` and `finish` move it. */
  get now(): number {
    return this.time.nowMs;
  }

  /** Appends a message for each record, and processes them. Text and bytes go as they are, and null has no value. */
  async send<Item>(records: Iterable<Item>, options: TestSendOptions<Item> = {}): Promise<void> {
    const { partition = 0, topic, key = null, headers = {}, timestamp = this.now } = options;
    this.checkPhase('ready', 'crashed');
    if (
      typeof records !== 'object' ||
      !records ||
      !(Symbol.iterator in records) ||
      records instanceof Uint8Array
    )
      throw new BarycastError('INPUT', 'send takes a list of records. Put a single one in brackets.');
    const { log } =
      this.partitions[partition] ??
      refuse(`There is no partition ${partition}: the option "partitions" is ${this.partitions.length}.`);
    const { pipeline } = this.job;
    const { pattern, topic: listed } = pipeline.source;
    if (
      topic !== undefined &&
      !(pattern === undefined ? listed?.includes(topic) : topicMatcher(pipeline)(topic))
    )
      refuse(`This pipeline would not read the topic ${topic}: see source.topic.`);
    const messages = Array.from(records, (record, index) => {
      const name = typeof key === 'function' ? key(record, index) : key;
      return {
        topic,
        key: name === null ? null : Buffer.from(String(name)),
        value: this.encode(record),
        headers: new Map(
          Object.entries(typeof headers === 'function' ? headers(record, index) : headers).map(
            ([header, text]) => [header, Buffer.from(text)],
          ),
        ),
        timestampMs: Number(typeof timestamp === 'function' ? timestamp(record, index) : timestamp),
      };
    });
    for (const message of messages) log.push(message);
    await this.turn();
  }

  private encode(record: unknown): Buffer | null {
    if (record instanceof Uint8Array) return Buffer.from(record);
    if (this.job.layout.takesReports && this.job.pipeline.source.topic)
      throw new BarycastError(
        'INPUT',
        'This pipeline takes sealed reports. Make each with Device.report, from barycast/device, under "await driver.plans()".',
      );
    if (record === null || record === undefined) return null;
    if (typeof record === 'string') return Buffer.from(record);
    const fields = record as Record<string, unknown>;
    const message = this.codec.encode({ fields, names: Object.keys(fields) });
    if (typeof message === 'string' || Buffer.isBuffer(message)) return Buffer.from(message);
    throw new BarycastError(
      'INPUT',
      `A record does not fit source.schema at ${JSON.stringify(message.misfit)}. To test a bad message, send its bytes.`,
    );
  }

  /** Lets time pass with no new message. Takes milliseconds, or text such as "30s". */
  async advanceClock(by: number | string): Promise<void> {
    const { duration: ms } = parseKeys(wait, { duration: by });
    await this.pass(ms, () => true);
  }

  /** @internal `isQuiet` says which partitions have been seen to be empty meanwhile. */
  protected async pass(ms: number, isQuiet: (partition: number) => boolean): Promise<void> {
    const { time } = this;
    const [endMs, stepMs] = [time.nowMs + ms, Math.max(1000, Math.ceil(ms / MOST_TURNS))];
    while (time.nowMs < endMs) {
      this.checkPhase('ready', 'crashed');
      time.nowMs = Math.min(endMs, time.nowMs + stepMs);
      await this.turn(isQuiet);
    }
  }

  /** Ends the input, so that every window with a reading is published. Returns all updates so far. */
  async finish(): Promise<Update[]> {
    const { layout, windows, pipeline } = this.job;
    this.checkPhase('ready');
    if (layout.takesReports && pipeline.source.topic)
      await this.pass(windows.paneOf(this.now) + windows.everyMs + windows.graceMs - this.now, () => true);
    else await this.turn(undefined, (driver) => driver.finish());
    return this.updates;
  }

  /** Under local privacy: the plans that are published now, for `Device.report`. */
  async plans(): Promise<string[]> {
    await this.turn();
    return this.driver?.plans.all().map(({ text }) => text) ?? [];
  }

  /** As `kill -9`: all that is not committed is lost. Messages that are sent now wait in their partitions. */
  crash(): void {
    this.checkPhase('ready', 'crashed');
    this.phase = 'crashed';
  }

  /** Starts again from the checkpoints, and processes every message that they do not cover. */
  async restore(): Promise<void> {
    this.checkPhase('ready', 'crashed');
    this.rewind();
    this.phase = 'ready';
    await this.turn();
  }

  /** @internal */
  protected rewind(): void {
    this.driver?.restore();
    const rereader = this.driver?.tasks.find(({ stage }) => stage.resumeOffset)?.stage;
    this.partitions.forEach(
      (each, partition) => (each.position = rereader?.resumeOffset!(partition) ?? each.committed),
    );
  }

  /** Frees its memory, which is outside JavaScript's heap. What was published can still be read. */
  dispose(): void {
    this.checkPhase('ready', 'crashed', 'disposed');
    this.free?.();
    this.phase = 'disposed';
  }

  private checkPhase(...allowed: TestDriver['phase'][]): void {
    if (allowed.includes(this.phase)) return;
    const problems = {
      ready: '',
      busy: 'The driver is still at work. Await each call before the next.',
      crashed: 'The pipeline has crashed. Call restore() first.',
      disposed: 'This driver has been disposed of. Create another.',
    };
    throw new BarycastError('STATE', problems[this.phase]);
  }

  /** @internal */
  protected async start(): Promise<EmbeddedDriver> {
    if (this.driver) return this.driver;
    const { job, time, partitions, options } = this;
    await job.operator.prepare?.(job.pipeline.source.topic ? job.pipeline.limits.updateBytes : Infinity);
    const roster = await rosterOf(job);
    this.driver = new EmbeddedDriver(job, {
      ...options.embedded,
      partitions: partitions.length,
      clock: clockOf(time),
      roster,
    });
    this.free = disposeWhenForgotten(this, this.driver);
    return this.driver;
  }

  /** False while `scale: auto` waits for readings. The ranges are stored at once, so a crash keeps them. */
  private async settleScale(isLast: boolean): Promise<boolean> {
    const { job, decoder } = this;
    if (!needsScale(job.pipeline)) return true;
    const filled = this.partitions.filter(({ log }) => log.length > 0);
    const messages = sumBy(filled, ({ log }) => log.length);
    if (this.sampled?.messages !== messages) {
      const partitions = filled.map((each) => [each.peek(decoder)]);
      this.sampled = { messages, heads: await sampleHeads(job, partitions) };
    }
    const { heads } = this.sampled;
    if (!isLast && !willDo(heads, this.scaleWait, this.now)) return false;
    if (heads.sample.warning) this.warnings.push(heads.sample.warning);
    this.job = heads.sample.scaledJob();
    this.sampled = undefined;
    return true;
  }

  /** @internal Gives the stages every message that they have not read. */
  protected feed(driver: EmbeddedDriver): void {
    this.partitions.forEach((each, partition) => {
      if (each.position < each.log.length) driver.process(each.read(this.decoder), partition);
    });
  }

  /** @internal Every task reads, ticks, and perhaps commits. An error crashes the pipeline, as it would a process. */
  protected async turn(
    isQuiet?: (partition: number) => boolean,
    beforeTicks?: (driver: EmbeddedDriver) => void,
  ): Promise<void> {
    this.checkPhase('ready', 'crashed');
    if (this.phase === 'crashed') return;
    this.phase = 'busy';
    try {
      if (!(await this.settleScale(beforeTicks !== undefined))) {
        this.phase = 'ready';
        return;
      }
      const driver = await this.start();
      this.feed(driver);
      beforeTicks?.(driver);
      const outputs: Output[] = [];
      for await (const output of driver.drain(isQuiet)) outputs.push(output);
      // A new plan may give the shuffler, which has had its turn, tokens to deal.
      if (outputs.some(({ type }) => type === 'plan'))
        for await (const output of driver.drain()) outputs.push(output);
      if (this.isCommitDue(outputs.length > 0)) this.commit();
      for (const output of outputs) this.publish(output);
      this.phase = 'ready';
    } catch (error) {
      this.phase = 'crashed';
      throw error;
    }
  }

  private isCommitDue(hasOutput: boolean): boolean {
    const hasMoved = this.partitions.some(({ position, committed }) => position !== committed);
    const task = {
      sinceCommitMs: this.now - this.committedAtMs,
      sinceMovedMs: hasMoved ? 0 : undefined,
      hasOutput,
    };
    const everyMs = this.job.pipeline.kafka?.commitEvery ?? DEFAULT_COMMIT_EVERY_MS;
    return shouldCommit({ ...task, hasBacklog: false, isAwaited: false, readsSource: true }, everyMs);
  }

  /** @internal Whether or not it is due. */
  commit(): void {
    this.driver?.checkpoint();
    for (const each of this.partitions) each.committed = each.position;
    this.committedAtMs = this.now;
  }

  /** @internal */
  protected publish(output: Output): void {
    if (output.type === 'update') this.updates.push(output.update);
    if (output.type === 'rejection') this.rejections.push(output.rejection);
    if (output.type === 'scored') this.scored.push(output.scored);
    if (output.type === 'event') this.events.push(output.event);
    if (output.type === 'device' && output.state) this.devices.set(output.key, output.state);
    if (output.type === 'device' && !output.state) this.devices.delete(output.key);
    if (output.type === 'advice') this.warnings.push(output.text);
    if (output.type === 'counts')
      for (const key of ['filtered', 'pivoted'] as const) this.counts[key] += output[key];
    if (output.type === 'token') this.tokens.push({ device: output.device, bytes: output.bytes });
    if (output.type !== 'tally') return;
    for (const [reason, count] of Object.entries(output.dropped))
      this.dropped[reason] = (this.dropped[reason] ?? 0) + count;
  }
}

const clockOf = (time: { nowMs: number }) => (): number => time.nowMs;
