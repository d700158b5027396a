import { Membership } from '../../../connectors/kafka/membership.js';
import { keyOf, type TopicPartition } from '../../../connectors/kafka/sticky.js';
import { groupIdOf } from '../../pipeline/topics.js';
import type { Ending, Role, Runtime } from './role.js';
import { Task } from './task.js';

interface Running {
  readonly stop: AbortController;
  readonly done: Promise<void>;
}

/** One stage in one process: a member of the stage's consumer group, with a task for each partition it is given. */
export class TaskGroup {
  private readonly tasks = new Map<string, Running>();
  /** Tasks that were taken away, until they have wound down. */
  private readonly leaving = new Map<string, Promise<void>>();
  private readonly concluded = new Set<string>();
  private readonly membership: Membership;
  private readonly ended = new AbortController();
  private failure: Error | undefined;

  constructor(
    private readonly runtime: Runtime,
    private readonly role: Role,
    private readonly ending?: Ending,
  ) {
    runtime.telemetry.stages.set(role.name, false);
    const groupId = groupIdOf(runtime.job.pipeline.name, role.name);
    this.membership = new Membership(runtime.kafka.client, groupId, Object.keys(role.inputs), runtime.log);
  }

  private get partitionCount(): number {
    return Object.values(this.role.inputs).reduce((sum, count) => sum + count, 0);
  }

  /** Resolves after `signal` or at the ending, and rejects if a task cannot go on. Either way it has left the group. */
  async run(signal: AbortSignal): Promise<void> {
    const leave = new AbortController();
    const member = this.membership.run((assigned) => this.reconcile(assigned), leave.signal).catch(this.fail);
    await new Promise((resolve) => {
      if (signal.aborted) resolve(undefined);
      for (const source of [signal, this.ended.signal])
        source.addEventListener('abort', resolve, { once: true });
    });
    this.ended.abort();
    // Tasks commit before the group is left, so that the next owner repeats no work.
    for (const key of this.tasks.keys()) this.release(key);
    await Promise.all(this.leaving.values());
    leave.abort();
    await member;
    if (this.failure) throw this.failure;
  }

  private readonly fail = (error: unknown): void => {
    this.failure ??= error as Error;
    this.ended.abort();
  };

  /** A task that stays assigned keeps running: had anyone claimed it meanwhile, its next commit would fail. */
  private reconcile(assigned: TopicPartition[]): void {
    if (this.ended.signal.aborted) return;
    const { log, telemetry } = this.runtime;
    telemetry.stages.set(this.role.name, true);
    log.info({ stage: this.role.name, partitions: assigned.map(keyOf) }, 'Partitions assigned');
    if (this.ending && assigned.length < this.partitionCount) {
      log.warn(
        { stage: this.role.name },
        'Another process of this pipeline is running. Waiting until this one owns every partition.',
      );
      assigned = [];
    }
    const keys = new Set(assigned.map(keyOf));
    for (const key of this.tasks.keys()) if (!keys.has(key)) this.release(key);
    for (const place of assigned) {
      const { inputs } = this.role;
      inputs[place.topic] = Math.max(inputs[place.topic], place.partition + 1);
      if (!this.tasks.has(keyOf(place))) this.start(place);
    }
  }

  private start(place: TopicPartition): void {
    const key = keyOf(place);
    const stop = new AbortController();
    const task = new Task(this.runtime, this.role, place);
    const { tasks: watched } = this.runtime.telemetry;
    watched.add(task.status);
    const work = async (): Promise<void> => {
      await this.leaving.get(key);
      await task.run(this.membership, stop.signal, this.ending);
      if (!stop.signal.aborted && this.concluded.add(key).size >= this.partitionCount) this.ended.abort();
    };
    this.tasks.set(key, {
      stop,
      done: work()
        .catch(this.fail)
        .finally(() => watched.delete(task.status)),
    });
  }

  private release(key: string): void {
    const { stop, done } = this.tasks.get(key)!;
    stop.abort();
    this.tasks.delete(key);
    this.leaving.set(key, done);
  }
}
