import { collectDefaultMetrics, Counter, Gauge, Histogram, Registry } from 'prom-client';
import { sumBy } from '../../../common/sum-by.js';
import type { Routes } from '../../../connectors/http/server.js';
import type { Census } from '../../monitoring/fleet.js';
import type { Output } from '../../stages/stage.js';

const SECONDS = [0.005, 0.025, 0.1, 0.25, 1, 2.5, 10, 30, 120];

/** Calls to Kafka give up well within this, even on a network that swallows packets. */
const KAFKA_ALLOWANCE_MS = 15 * 60_000;

/** What a task tells of itself. It writes the fields; the telemetry reads them when it is asked. */
export class TaskStatus {
  phase: 'restoring' | 'running' | 'retrying' = 'restoring';
  lag = 0;
  stateBytes = 0;
  /** -Infinity while there is none, or while the input is idle. */
  watermarkMs = -Infinity;
  /** When its loop last came round, and since when it has been inside the stage. */
  turnedAtMs = Date.now();
  computingSinceMs = Infinity;
  /** Of a task of the monitor. */
  census: (() => Census) | undefined;

  constructor(readonly stage: string) {}
}

/** Metrics and health of one process. No label grows with the data. */
export class Telemetry {
  readonly registry = new Registry();
  readonly tasks = new Set<TaskStatus>();
  /** The stages that this process runs, and whether each has joined its group. */
  readonly stages = new Map<string, boolean>();
  /** For input that the stages need before they can start. That is no fault of this process. */
  isWaiting = false;
  private readonly registers = [this.registry];

  onReadings: ((count: number) => void) | undefined;
  private readonly readings = this.counter(
    'readings_total',
    'Readings read and committed, rejected and filtered ones included.',
  );
  readonly restarts = this.counter(
    'task_restarts_total',
    'Times a task dropped its state and restored it.',
    'stage',
  );
  readonly commitSeconds = this.histogram(
    'commit_seconds',
    'Time to write and commit one transaction.',
    'stage',
  );
  readonly restoreSeconds = this.histogram(
    'restore_seconds',
    'Time to claim a task and restore its checkpoint.',
    'stage',
  );
  readonly solveSeconds = this.histogram('solve_seconds', "Time to merge and solve one group's window.");
  readonly spent = new Gauge({
    name: 'barycast_privacy_spent_epsilon',
    help: 'Epsilon spent over all windows so far.',
    registers: this.registers,
  });
  private readonly rejected = this.counter(
    'rejected_readings_total',
    'Readings that are in no window.',
    'reason',
  );
  private readonly filtered = this.counter(
    'filtered_readings_total',
    'Readings left out by source.where, or as of no use.',
  );
  private readonly pivoted = this.counter(
    'pivoted_records_total',
    'Records that a pivot has joined into readings.',
  );
  private readonly updates = this.counter('updates_total', 'Updates published.');

  private readonly events = this.counter('events_total', 'Events that the monitor has published.', 'type');

  /** A task that spends longer than `stuckAfterMs` on one step counts as stuck. */
  constructor(
    pipeline: string,
    private readonly stuckAfterMs = 300_000,
  ) {
    this.registry.setDefaultLabels({ pipeline });
    const total = (values: number[]): number => values.reduce((sum, value) => sum + value, 0);
    this.gauge('lag_records', 'Input records not yet read, as of the last fetch.', (tasks) =>
      total(tasks.map((task) => task.lag)),
    );
    this.gauge('state_bytes', 'Size of the last checkpoints.', (tasks) =>
      total(tasks.map((task) => task.stateBytes)),
    );
    this.gauge(
      'restoring_tasks',
      'Tasks that are restoring, or waiting to try again.',
      (tasks) => tasks.filter(({ phase }) => phase !== 'running').length,
    );
    this.gauge('tasks', 'Tasks assigned to this process.', (tasks) => tasks.length);
    this.gauge(
      'watermark_delay_seconds',
      'How far the slowest active watermark is behind the clock.',
      (tasks) =>
        Math.max(
          0,
          ...tasks
            .filter(({ watermarkMs }) => Number.isFinite(watermarkMs))
            .map(({ watermarkMs }) => (Date.now() - watermarkMs) / 1000),
        ),
    );
  }

  private counter(name: string, help: string, ...labelNames: string[]): Counter {
    return new Counter({ name: `barycast_${name}`, help, labelNames, registers: this.registers });
  }

  private histogram(name: string, help: string, ...labelNames: string[]): Histogram {
    return new Histogram({
      name: `barycast_${name}`,
      help,
      labelNames,
      buckets: SECONDS,
      registers: this.registers,
    });
  }

  private gauge(name: string, help: string, measure: (tasks: TaskStatus[]) => number): void {
    const collect = (): void => {
      for (const stage of this.stages.keys())
        gauge.set({ stage }, measure([...this.tasks].filter((task) => task.stage === stage)));
    };
    const gauge: Gauge = new Gauge({
      name: `barycast_${name}`,
      help,
      labelNames: ['stage'],
      registers: this.registers,
      collect,
    });
  }

  /** Called once it is known that this process monitors. */
  countDevices(): void {
    const name = 'barycast_devices';
    if (this.registry.getSingleMetric(name)) return;
    const { registers } = this;
    const collect = (): void => {
      const counts = [...this.tasks].flatMap((task) => task.census?.() ?? []);
      for (const state of ['learning', 'watched', 'silent'] as const)
        devices.set(
          { state },
          sumBy(counts, (each) => each[state]),
        );
      open.set(sumBy(counts, ({ alerts }) => alerts));
    };
    const devices: Gauge = new Gauge({
      name,
      help: 'Monitored devices.',
      labelNames: ['state'],
      registers,
      collect,
    });
    const open: Gauge = new Gauge({
      name: 'barycast_open_alerts',
      help: 'Devices with an open alert.',
      registers,
      collect,
    });
  }

  countReadings(count: number): void {
    this.readings.inc(count);
    this.onReadings?.(count);
  }

  countCommitted(output: Output): void {
    if (output.type === 'tally') {
      const dropped = Object.entries(output.dropped);
      for (const [reason, count] of dropped) this.rejected.inc({ reason }, count);
      this.readings.inc(dropped.reduce((sum, [, count]) => sum + count, output.admitted));
    }
    if (output.type === 'counts') {
      this.filtered.inc(output.filtered);
      this.pivoted.inc(output.pivoted);
    }
    if (output.type === 'update') this.updates.inc();
    if (output.type === 'event') this.events.inc({ type: output.event.type });
    if (output.type === 'rejection')
      this.rejected.inc({ reason: output.rejection.reason }, output.rejection.count);
  }

  /** Why the process is not ready, if so. */
  private unreadiness(): string | undefined {
    if (this.isWaiting) return undefined;
    if (this.stages.size === 0 || [...this.stages.values()].includes(false))
      return 'Joining the consumer group';
    return [...this.tasks].some(({ phase }) => phase !== 'running') ? 'Restoring' : undefined;
  }

  /** A quiet topic and an absent broker both keep a task's loop turning. */
  private illness(): string | undefined {
    const overdueMs = Date.now() - this.stuckAfterMs;
    const stuck = [...this.tasks].find(
      (task) =>
        task.phase === 'running' &&
        Math.min(task.computingSinceMs, task.turnedAtMs + KAFKA_ALLOWANCE_MS) < overdueMs,
    );
    return stuck && `A ${stuck.stage} task is stuck`;
  }

  /** Also starts to gather the metrics of the process itself. */
  routes(): Routes {
    collectDefaultMetrics({ register: this.registry });
    // Gauges that are named like counters, which Prometheus's linter refuses.
    for (const kind of ['handles', 'requests', 'resources'])
      this.registry.removeSingleMetric(`nodejs_active_${kind}_total`);
    const verdict = (problem?: string): { status: number; body: string } => ({
      status: problem ? 503 : 200,
      body: `${problem ?? 'ok'}\n`,
    });
    return {
      '/metrics': async () => ({
        contentType: this.registry.contentType,
        body: await this.registry.metrics(),
      }),
      '/readyz': () => verdict(this.unreadiness()),
      '/healthz': () => verdict(this.illness()),
    };
  }
}
