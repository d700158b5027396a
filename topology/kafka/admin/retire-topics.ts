// Winds up the tasks of a topic that matched the pattern and was deleted, where `source.onGap` lets the pipeline go on.
import { randomUUID } from 'node:crypto';
import type { Log } from '../../../common/log.js';
import { partitionOfKey } from '../../../connectors/kafka/client.js';
import type { KafkaConnection } from '../../../connectors/kafka/connection.js';
import type { TopicPartition } from '../../../connectors/kafka/sticky.js';
import { KafkaWriter, type OutRecord } from '../../../connectors/kafka/writer.js';
import type { State } from '../../change-log.js';
import type { Job } from '../../pipeline/compile.js';
import { isRouted } from '../../pipeline/fields.js';
import { firstStateOf, taskNameOf } from '../../pipeline/layout.js';
import { hasOperator } from '../../pipeline/methods.js';
import { inputName } from '../../stages/handoff.js';
import { RepartitionStage } from '../../stages/repartition.js';
import type { Output } from '../../stages/stage.js';
import { SummarizeStage } from '../../stages/summarize.js';
import { outputRouter } from '../engine/outputs.js';
import { Checkpoint, CLAIM_KEY } from '../state/checkpoint.js';
import { writeAdopted } from '../state/control.js';
import { topicWith } from '../state/inventory.js';
import { absentTopics } from '../state/matched-topics.js';
import { resumeOf } from '../state/resume.js';
import { digestOf } from '../state/settings.js';
import type { Prepared } from './setup.js';

/** Hands on what their tasks had read, and leaves a record of the loss. It may be called again after any failure. */
export async function retireDeletedTopics(
  kafka: KafkaConnection,
  job: Job,
  found: Prepared,
  log: Log,
): Promise<void> {
  const { control } = found;
  const deleted = absentTopics(job.pipeline, control);
  for (const topic of deleted) {
    log.warn({}, `Topic ${topic} was deleted. Going on without it, as source.onGap says.`);
    const partitions = await kafka.admin.partitionCount(firstStateOf(job.pipeline, topic));
    for (let partition = 0; partition < partitions; partition++)
      await retireTask(kafka, job, found, { topic, partition });
  }
  if (deleted.length > 0)
    await writeAdopted(kafka, job.pipeline, { ...control, gone: [...(control.gone ?? []), ...deleted] });
}

/** Leaves a checkpoint with no entries, from which a topic that comes back starts afresh. */
async function retireTask(
  kafka: KafkaConnection,
  job: Job,
  found: Prepared,
  place: TopicPartition,
): Promise<void> {
  const [{ pipeline, layout }, { control }, { topic, partition }] = [job, found, place];
  const stateTopic = firstStateOf(pipeline, topic);
  // The task's own id, which fences a process that still runs it.
  const writer = new KafkaWriter(
    kafka.client,
    `${pipeline.name}.${taskNameOf(layout.stages[0])}.${topic}.${partition}`,
  );
  try {
    const claimOffset = await writer.commit([
      { topic: stateTopic, partition, key: CLAIM_KEY, value: randomUUID() },
    ]);
    const checkpoint = new Checkpoint(
      await kafka.readTable(stateTopic, partition, claimOffset + 1),
      control.generation,
    );
    const [{ manifest }, restored] = [checkpoint, checkpoint.takeEntries()];
    if (manifest && restored.size === 0) return;
    const { position, mark } = resumeOf(control, manifest, place, stateTopic);
    const loss: Output = {
      type: 'rejection',
      rejection: {
        reason: 'deleted',
        detail: `Topic ${topic} was deleted, with whatever it held from this offset on.`,
        count: 0,
        origin: { ...place, offset: position },
        key: null,
        value: null,
      },
    };
    const emptied = [...restored.keys()].map((key): [string, null] => [key, null]);
    const provenance = { mark, moves: control.moves, commits: manifest?.commits };
    const state = Array.from(
      checkpoint.write(emptied, position, control.settings, provenance),
      (record): OutRecord => ({ topic: stateTopic, partition, ...record }),
    );
    const outputs = [...lastOutputs(job, found, place, restored), loss];
    await writer.commit([...state, ...outputs.flatMap(outputRouter(pipeline, found))]);
  } finally {
    await writer.close();
  }
}

function lastOutputs(job: Job, found: Prepared, place: TopicPartition, restored: State): Output[] {
  if (!isRouted(job.pipeline) && !hasOperator(job.pipeline)) return [];
  const { generation, settings } = found.control;
  const sender = { input: inputName(place.topic, place.partition), generation, settings: digestOf(settings) };
  const stage = isRouted(job.pipeline)
    ? new RepartitionStage(
        job,
        { sender, restored },
        { partitions: topicWith(found, 'repartition').partitions, partitionOf: partitionOfKey },
      )
    : new SummarizeStage(job, { sender, restored });
  const outputs: Output[] = [];
  const context = {
    nowMs: Date.now(),
    isCaughtUp: true,
    emit: (output: Output) => void outputs.push(output),
  };
  try {
    while (!stage.conclude(Number.MAX_SAFE_INTEGER, context));
  } finally {
    stage.dispose();
  }
  return outputs;
}
