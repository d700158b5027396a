import { setImmediate } from 'node:timers/promises';
import { KafkaTrouble } from '../../../connectors/kafka/errors.js';
import type { Bookmark, Mark } from '../../../connectors/kafka/gaps.js';
import type { TopicPartition } from '../../../connectors/kafka/sticky.js';
import type { KafkaWriter, OutRecord } from '../../../connectors/kafka/writer.js';
import type { StateChanges } from '../../change-log.js';
import type { TaskName } from '../../pipeline/layout.js';
import { groupIdOf } from '../../pipeline/topics.js';
import { GROUPS_PER_STEP, type Output } from '../../stages/stage.js';
import type { Checkpoint } from '../state/checkpoint.js';
import { checkOwnTopic } from '../state/vanished.js';
import type { OffsetNote } from './offset-note.js';
import type { Runtime } from './role.js';
import type { TaskStatus } from './telemetry.js';

/** How soon a task that commits notices that its state topic is another one. */
const STATE_CHECK_MS = 5000;

export interface Owned {
  readonly stage: TaskName;
  readonly place: TopicPartition;
  readonly stateTopic: string;
  readonly writer: KafkaWriter;
  readonly checkpoint: Checkpoint;
  readonly status: TaskStatus;
  /** Where the input goes on. */
  readonly offset: number;
  readonly mark: Mark;
}

/** The right to commit for one task, under one producer epoch, and the output that waits for a commit. */
export class Claim {
  pending: OutRecord[] = [];
  pendingBytes = 0;
  /** Set by whoever reads the input, and stored by each commit. */
  marks: () => { mark?: Mark; further?: Bookmark[] } = () => ({ mark: this.owned.mark });
  private announcements: Output[] = [];
  private commits: number | undefined;

  constructor(
    private readonly runtime: Runtime,
    readonly owned: Owned,
  ) {}

  readonly emit = (output: Output): void => {
    if (output.type === 'advice') return this.runtime.log.warn({}, output.text);
    // What score cannot read, summarize cannot either, and reports.
    if (output.type === 'rejection' && this.owned.stage === 'score') return;
    for (const record of this.runtime.route(output)) {
      this.pending.push(record);
      this.pendingBytes += record.value?.length ?? 0;
    }
    if (['update', 'event', 'tally', 'counts'].includes(output.type)) this.announcements.push(output);
    if (output.type === 'rejection')
      this.announcements.push({ ...output, rejection: { ...output.rejection, key: null, value: null } });
  };

  /** Output, state and position, in one transaction. */
  async commit(
    changes: StateChanges,
    offset: number,
    told: Omit<OffsetNote, 'generation'> = {},
  ): Promise<void> {
    const { stage, place, stateTopic, writer, checkpoint, status } = this.owned;
    const { job, kafka, control, log, telemetry, onCommitted } = this.runtime;
    const committed = telemetry.commitSeconds.startTimer({ stage });
    const commits = (this.commits = (this.commits ?? checkpoint.manifest?.commits ?? 0) + 1);
    const provenance = { ...this.marks(), moves: control.moves, commits };
    const state: OutRecord[] = [];
    for (const { key, value } of checkpoint.write(changes, offset, control.settings, provenance)) {
      // Heartbeats and health checks go on while a large state is written.
      if (state.push({ topic: stateTopic, partition: place.partition, key, value }) % GROUPS_PER_STEP === 0)
        await setImmediate();
    }
    const note = JSON.stringify({ generation: control.generation, commits, ...told });
    // State goes first: readers of the output wait for as long as our part of their partition is open.
    await writer.commit([...state, ...this.pending], {
      groupId: groupIdOf(job.pipeline.name, stage),
      ...place,
      offset,
      note,
    });
    committed();

    status.stateBytes = checkpoint.bytes;
    log.debug(
      { stage, ...place, offset, records: this.pending.length, stateBytes: checkpoint.bytes },
      'Committed',
    );
    this.announcements.splice(0).forEach(onCommitted);
    this.pending = [];
    this.pendingBytes = 0;
    // A write goes to whatever topic has the name. Asked last, so that no output waits for the answer.
    await checkOwnTopic(kafka, job.pipeline, control, stateTopic, STATE_CHECK_MS).catch((error: unknown) => {
      if (!(error instanceof KafkaTrouble)) throw error;
    });
  }
}
