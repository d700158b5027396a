import { sleep } from '../../common/sleep.js';
import { STANDARD_INPUT } from '../../connectors/files/standard-input.js';
import type { Messages } from '../../connectors/formats/rows.js';
import type { Job } from '../pipeline/compile.js';
import type { RecordCounts } from '../readings/reading-sink.js';
import type { Rejection } from '../readings/rejection.js';
import type { DeviceState, MonitorEvent } from '../updates/event.js';
import type { Update } from '../updates/update.js';
import type { EmbeddedDriver } from './embedded-driver.js';

const TICK_MS = 200;

export interface RunListeners {
  readonly onRejection?: (rejection: Rejection) => void;
  /** Told now and then how many more records were filtered, or joined by a pivot. */
  readonly onCounts?: (counts: Readonly<RecordCounts>) => void;
  /** Told of each event of the pipeline's `monitor`. The run waits for a promise. */
  readonly onEvent?: (event: MonitorEvent) => unknown;
  /** Told of a device's state with each of its events, now and then, and at the end. */
  readonly onDevice?: (state: DeviceState) => void;
  /** Told of a guess or a likely mistake. */
  readonly onWarning?: (message: string) => void;
}

export interface BatchRun extends RunListeners {
  /** Called after each batch, and now and then while there is none. */
  readonly onTurn?: (messages: Messages | undefined) => void;
  /** Called when the source has ended, before its last windows close. */
  readonly onEnd?: () => void;
}

/** Runs a whole source through a driver, and gives each update as its window closes. */
export async function* runBatches(
  { windows, pipeline }: Job,
  driver: EmbeddedDriver,
  batches: AsyncGenerator<Messages>,
  run: BatchRun,
): AsyncGenerator<Update> {
  async function* updates(isCaughtUp: boolean): AsyncGenerator<Update> {
    for await (const output of driver.drain(() => isCaughtUp)) {
      if (output.type === 'rejection') run.onRejection?.(output.rejection);
      if (output.type === 'counts') run.onCounts?.(output);
      if (output.type === 'advice') run.onWarning?.(output.text);
      if (output.type === 'event') await run.onEvent?.(output.event);
      if (output.type === 'device' && output.state) run.onDevice?.(output.state);
      if (output.type === 'update') yield output.update;
    }
  }

  const isLive = windows.usesWatermarks || (pipeline.monitor && pipeline.source.file === STANDARD_INPUT);
  for await (const messages of isLive ? withTicks(batches) : batches) {
    if (messages) driver.process(messages);
    if (windows.isWindowed && messages?.completeThroughMs !== undefined)
      driver.advanceTo(messages.completeThroughMs);
    run.onTurn?.(messages);
    yield* updates(!messages);
  }
  run.onEnd?.();
  driver.finish();
  yield* updates(false);
}

/** Gives undefined whenever the source has been silent for a tick. */
export async function* withTicks<T>(source: AsyncIterator<T>): AsyncGenerator<T | undefined> {
  for (;;) {
    const arrived = new AbortController();
    const next = source.next().finally(() => arrived.abort());
    next.catch(() => undefined);
    for (await sleep(TICK_MS, arrived.signal); !arrived.signal.aborted; await sleep(TICK_MS, arrived.signal))
      yield undefined;
    const result = await next;
    if (result.done) return;
    yield result.value;
  }
}
