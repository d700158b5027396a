import { BarycastError, messageOf } from '../../../common/errors.js';
import type { Log } from '../../../common/log.js';
import type { KafkaConnection } from '../../../connectors/kafka/connection.js';
import { hasType } from '../../../connectors/kafka/errors.js';
import type { TopicPartition } from '../../../connectors/kafka/sticky.js';
import { layoutOf, type StageName, taskNameOf, topicsOf } from '../../pipeline/layout.js';
import { hasOperator } from '../../pipeline/methods.js';
import { operationsOn } from '../../pipeline/rights.js';
import { needsScale, type Scale } from '../../pipeline/scale.js';
import type { Pipeline } from '../../pipeline/schema.js';
import { groupIdOf } from '../../pipeline/topics.js';
import { readUpdates } from '../clients/read-updates.js';
import { sinkOf } from '../clients/tail.js';
import { withConnection } from '../connect.js';
import { Checkpoint, type Manifest, newestGeneration } from '../state/checkpoint.js';
import { beginGeneration, type Control, controlIfAny, presentIds, writeAdopted } from '../state/control.js';
import { takeInventory, type TopicInventory, topicWith } from '../state/inventory.js';
import { withKnownTopics, withMatchedTopics, withPresentTopics } from '../state/matched-topics.js';
import { furtherBookmarks, resumeOf } from '../state/resume.js';
import { checkSettings, RESET_ADVICE } from '../state/settings.js';
import { readScale } from '../state/stored-scale.js';
import { allowGap, checkOwnTopic } from '../state/vanished.js';
import { createTopics } from './create-topics.js';
import { LedgerKeeper } from './ledger-keeper.js';

export interface CheckpointReport {
  readonly topic: string;
  readonly partition: number;
  readonly generation: number;
  /** The next input offset. Null if there is no checkpoint, or it cannot be read. */
  readonly offset: number | null;
  readonly bytes: number;
  /** How many entries there are of each kind. */
  readonly entries: Record<string, number>;
  /** Why the pipeline could not go on from it. */
  readonly problem: string | null;
}

async function* stateTables(
  kafka: KafkaConnection,
  { topics }: TopicInventory,
): AsyncGenerator<[string, number, Map<string, Uint8Array>]> {
  for (const { topic, existingPartitions } of topics.filter(
    ({ purpose }) => purpose === 'state' || purpose === 'laterState',
  )) {
    for (let partition = 0; partition < existingPartitions; partition++)
      yield [topic, partition, await kafka.readTable(topic, partition)];
  }
}

/** Throws if the task would meet a gap that it may not pass. */
async function checkInput(
  kafka: KafkaConnection,
  pipeline: Pipeline,
  control: Control,
  manifest: Manifest | undefined,
  { topic: stateTopic, partition }: TopicPartition,
): Promise<void> {
  const { partitions } = layoutOf(pipeline).topics.find(({ topic }) => topic === stateTopic)!;
  const { solveState, summaries } = topicsOf(pipeline);
  const topic = typeof partitions === 'object' ? partitions.asInput : stateTopic === solveState && summaries;
  const bookmarks = furtherBookmarks(control, manifest);
  // A state topic may have more partitions than its input, and one of a new stage has no start yet.
  const isPlanned =
    topic && partition < control.startOffsets[topic]?.length && stateTopic in (control.topicIds ?? {});
  if (topic && (manifest || isPlanned))
    bookmarks.push(resumeOf(control, manifest, { topic, partition }, stateTopic));
  for (const bookmark of bookmarks) {
    const gap = await kafka.findGap(bookmark).catch((error: unknown) => {
      // Whoever looks at the state need not have a right to the input.
      if (!hasType(error, 'TOPIC_AUTHORIZATION_FAILED')) throw error;
    });
    if (gap) allowGap(pipeline, bookmark.topic, gap);
  }
}

async function reportsOn(
  kafka: KafkaConnection,
  pipeline: Pipeline,
  found: TopicInventory,
  control: Control | undefined,
): Promise<CheckpointReport[]> {
  async function reportOn(
    topic: string,
    partition: number,
    table: Map<string, Uint8Array>,
  ): Promise<CheckpointReport> {
    const generation = control?.generation ?? Math.max(0, newestGeneration(table));
    const report = {
      topic,
      partition,
      generation,
      offset: null as number | null,
      bytes: 0,
      entries: {} as Record<string, number>,
    };
    try {
      const checkpoint = new Checkpoint(table, generation);
      const { manifest } = checkpoint;
      table.clear();
      Object.assign(report, { offset: manifest?.offset ?? null, bytes: checkpoint.bytes });
      for (const key of checkpoint.takeEntries().keys()) {
        const [kind] = JSON.parse(key) as string[];
        report.entries[kind] = (report.entries[kind] ?? 0) + 1;
      }
      if (manifest) checkSettings(manifest.settings, found.settings);
      if (control) {
        if (found.topics.some((own) => own.topic === topic && own.purpose === 'state'))
          await checkOwnTopic(kafka, pipeline, control, topic, Infinity);
        await checkInput(kafka, pipeline, control, manifest, { topic, partition });
      }
      const isOrphan = manifest && !control;
      return {
        ...report,
        problem: isOrphan ? `The control record is gone or damaged. ${RESET_ADVICE}` : null,
      };
    } catch (error) {
      return { ...report, problem: messageOf(error) };
    }
  }

  const reports: Promise<CheckpointReport>[] = [];
  for await (const stored of stateTables(kafka, found)) reports.push(reportOn(...stored));
  return Promise.all(reports);
}

/** Reads every checkpoint without disturbing a running pipeline. Shows no group name and no reading. */
export function inspectState(written: Pipeline): Promise<CheckpointReport[]> {
  return withConnection(written, async (kafka) => {
    const pipeline = await withMatchedTopics(kafka, written);
    const found = await takeInventory(kafka, pipeline);
    return reportsOn(kafka, pipeline, found, await controlIfAny(kafka, pipeline));
  });
}

/** The ranges that `scale: auto` has stored for the present generation, if any. */
export async function inspectScale(pipeline: Pipeline): Promise<Scale | undefined> {
  if (!needsScale(pipeline)) return undefined;
  return withConnection(pipeline, async (kafka) => {
    const control = await controlIfAny(kafka, pipeline);
    return control && readScale(kafka, pipeline, control);
  });
}

/** Throws if one of the tasks of `stages`, by default all, could not go on. */
export async function checkCheckpoints(
  kafka: KafkaConnection,
  pipeline: Pipeline,
  found: TopicInventory,
  control: Control,
  stages?: readonly StageName[],
): Promise<void> {
  const { rights } = layoutOf(pipeline);
  const topics = found.topics.filter(
    ({ topic }) => !stages || operationsOn(topic, rights, stages).includes('Read'),
  );
  const failed = (await reportsOn(kafka, pipeline, { ...found, topics }, control)).find(
    ({ problem }) => problem,
  );
  if (failed)
    throw new BarycastError('STATE', `Partition ${failed.partition} of ${failed.topic}: ${failed.problem}`);
}

async function refuseIfRunning({ admin }: KafkaConnection, pipeline: Pipeline): Promise<void> {
  for (const stage of layoutOf(pipeline).stages.map(taskNameOf)) {
    if ((await admin.memberCount(groupIdOf(pipeline.name, stage))) === 0) continue;
    throw new BarycastError(
      'STATE',
      'The pipeline is running. Stop its processes first; one that was killed counts until kafka.sessionTimeout has passed.',
    );
  }
}

/** Keeps the state after a move to copies of the topics, if each task's last record is still at its offset. */
export function adoptState(written: Pipeline): Promise<void> {
  return withConnection(written, async (kafka) => {
    await refuseIfRunning(kafka, written);
    const pipeline = await withKnownTopics(kafka, written);
    const found = await takeInventory(kafka, pipeline);
    const control = await controlIfAny(kafka, pipeline);
    const needed = ['control', 'summaries', 'repartition', 'state', 'laterState'];
    const absent = found.topics.find((own) => needed.includes(own.purpose) && own.existingPartitions === 0);
    if (absent || !control) {
      const { topic } = absent ?? topicWith(found, 'control');
      throw new BarycastError(
        'STATE',
        `Topic ${topic} has not been copied. Copy it too. Or: ${RESET_ADVICE}`,
      );
    }
    const moved = {
      ...control,
      topicIds: await presentIds(kafka, pipeline),
      moves: (control.moves ?? 0) + 1,
    };
    const strict: Pipeline = { ...pipeline, source: { ...pipeline.source, onGap: 'stop' } };
    await checkCheckpoints(kafka, strict, found, moved).catch((cause: unknown) => {
      const problem = `Nothing was adopted, since these topics are not copies with the same offsets. ${messageOf(cause)}`;
      throw cause instanceof BarycastError && cause.code === 'STATE'
        ? new BarycastError('STATE', problem, { cause })
        : cause;
    });
    await writeAdopted(kafka, pipeline, moved);
  });
}

/** Makes every checkpoint void, but keeps the privacy ledger. The next run starts from `source.start`, under the generation returned. */
export function resetState(written: Pipeline, log?: Log): Promise<number> {
  return withConnection(written, async (kafka) => {
    const pipeline = await withPresentTopics(kafka, written);
    const { takesReports } = layoutOf(pipeline);
    await refuseIfRunning(kafka, pipeline);
    const found = await takeInventory(kafka, pipeline);
    const control = await controlIfAny(kafka, pipeline);
    const ledger = new LedgerKeeper(control?.spent);
    // Any of these may be what was lost, so the new generation is above all three.
    let newest = control?.generation ?? 0;
    for await (const [, , table] of stateTables(kafka, found)) {
      newest = Math.max(newest, newestGeneration(table));
      ledger.seeCheckpoint(table);
    }
    await createTopics(kafka, found.topics, log);
    const updates = hasOperator(pipeline) ? readUpdates(kafka, sinkOf(pipeline), { untilEnd: true }) : [];
    for await (const update of updates) {
      newest = Math.max(newest, update.generation);
      ledger.seeUpdate(update);
    }
    const settled = ledger.settle(control?.schedule);
    const spent = takesReports ? await ledger.close(kafka, pipeline) : settled;
    const past = { spent, closedThroughMs: ledger.closedThroughMs };
    return (await beginGeneration(kafka, pipeline, newest + 1, found.settings, past)).generation;
  });
}
