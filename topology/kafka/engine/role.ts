import type { Clock } from '../../../common/clock.js';
import type { Log } from '../../../common/log.js';
import type { KafkaConnection } from '../../../connectors/kafka/connection.js';
import type { RecordColumns } from '../../../connectors/kafka/record-batch.js';
import type { OutRecord } from '../../../connectors/kafka/writer.js';
import type { State } from '../../change-log.js';
import type { Job } from '../../pipeline/compile.js';
import type { StageName, TaskName } from '../../pipeline/layout.js';
import type { Output, Stage, StageContext } from '../../stages/stage.js';
import type { Control } from '../state/control.js';
import type { Claim } from './claim.js';
import type { OffsetNote } from './offset-note.js';
import type { Telemetry } from './telemetry.js';

/** What all tasks of a process share. */
export interface Runtime {
  readonly job: Job;
  readonly kafka: KafkaConnection;
  readonly clock: Clock;
  readonly control: Control;
  readonly log: Log;
  readonly telemetry: Telemetry;
  /** The number of partitions of each source topic. Grows when they do. */
  readonly sources: Record<string, number>;
  /** Under a pattern: whether it now matches other topics, in which case the stages are about to start again. */
  readonly haveSourcesChanged?: () => Promise<boolean>;
  readonly summariesPartitions: number;
  /** 0 without `source.repartition`. */
  readonly routedPartitions: number;
  /** Those that this process runs. */
  readonly stages: readonly StageName[];
  readonly route: (output: Output) => OutRecord[];
  /** Called with each output once it is committed. */
  readonly onCommitted: (output: Output) => void;
}

/** The end of a run that stops by itself. */
export interface Ending {
  /** Windows that are over by then are published. */
  readonly atMs: number;
  /** By topic and partition. */
  readonly offsets: Record<string, number[]>;
  /** This process also summarizes, so solve waits for that. */
  readonly includesSummarize: boolean;
}

/** A stage fitted to Kafka records. */
export interface TaskStage extends Omit<Stage<never>, 'process'> {
  /** May throw KafkaTrouble before it has changed anything, and is then called again. */
  process(records: RecordColumns, context: StageContext): void | Promise<void>;
  /** Nothing refers to a record's bytes once `process` is done, so their memory can be used again. */
  readonly keepsNoBytes?: boolean;
  /** All that had been appended by `lookedAtMs` is processed.  */
  reachEnd?(lookedAtMs: number, context: StageContext): void;
  /** Asks for a commit after this tick, though nothing was emitted. */
  awaitsCommit?(): boolean;
  /** For a stage whose commits cost much, however little it has read: how far apart they must be in a backlog. */
  backlogGapMs?(): number;
  /** Its note has changed in a way that others wait for, which counts as output. */
  hasNews?(): boolean;
  /** For metrics. -Infinity while there is none, or while the input is idle. */
  watermarkMs(): number;
  /** Called after each commit. */
  committed?(offset: number, note: Omit<OffsetNote, 'generation'>): void;
  /** The input that this task must wait for before it reads on, if any. */
  waitsFor?(): string | undefined;
  /** Completes "Waiting for the input, which", if the reason is not `limits.panesAhead`. */
  readonly whyItWaits?: string;
  note?(): Omit<OffsetNote, 'generation'>;
  /** Called before each tick once the input is read to the ending. True when that tick is the last. */
  conclude(ending: Ending, context: StageContext): boolean;
}

/** A task's work under one claim. Its state dies with it. */
export interface Session {
  /** Runs until `signal` fires or the ending is reached, and leaves everything committed. */
  run(signal: AbortSignal, ending?: Ending): Promise<void>;
  dispose(): void;
}

/** How one stage runs on Kafka. Its name is also that of its consumer group, after the pipeline's. */
export interface Role {
  readonly name: TaskName;
  /** The number of partitions of each topic that it reads. */
  readonly inputs: Record<string, number>;
  stateTopic(inputTopic: string): string;
  /** Throws if the task must not go on from this state. */
  checkRestored?(restored: State): Promise<void>;
  startSession(claim: Claim, restored: State): Session;
  close?(): Promise<void>;
}

/** The values of a batch that one of our own stages wrote. */
export function valuesOf(records: RecordColumns): Uint8Array[] {
  return Array.from({ length: records.count }, (_, index) => records.value(index) ?? new Uint8Array(0));
}
