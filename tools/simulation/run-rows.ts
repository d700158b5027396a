import type { Messages } from '../../connectors/formats/rows.js';
import { EmbeddedDriver } from '../../topology/embedded/embedded-driver.js';
import { compile } from '../../topology/pipeline/compile.js';
import { definePipeline } from '../../topology/pipeline/define.js';
import type { Update } from '../../topology/updates/update.js';

export interface RowRun {
  readonly operator: Record<string, unknown>;
  readonly seed?: number;
  /** With these, a row's time is `timeMsOf(row)`. */
  readonly window?: Record<string, unknown>;
  readonly timeMsOf?: (row: number) => number;
  /** Rows are dealt round this many. */
  readonly partitions?: number;
}

/** Runs rows in memory through the product's stages, and returns what it publishes. */
export async function runRows(rows: Float64Array, dims: number, run: RowRun): Promise<Update[]> {
  const { operator, seed, window, timeMsOf, partitions = 1 } = run;
  const features = Array.from({ length: dims }, (_, at) => at + 1);
  const time = window && { field: dims + 1, format: 'milliseconds' };
  const pipeline = definePipeline({ source: { file: 'rows' }, features, operator, seed, window, time });
  const driver = new EmbeddedDriver(compile(pipeline), { partitions });
  const values = new Array<number>(dims + 1).fill(0);
  for (let partition = 0; partition < partitions; partition++) {
    const messages: Messages = {
      count: Math.ceil((rows.length / dims - partition) / partitions),
      decode(index, sink) {
        const row = index * partitions + partition;
        for (let axis = 0; axis < dims; axis++) values[axis] = rows[row * dims + axis];
        values[dims] = timeMsOf?.(row) ?? 0;
        sink.row(values);
      },
      timestampMs: () => NaN,
      origin: (index) => ({ line: index * partitions + partition }),
      key: () => null,
      value: () => null,
    };
    driver.process(messages, partition);
  }
  driver.finish();
  const updates: Update[] = [];
  for await (const result of driver.drain()) {
    if (result.type === 'rejection') throw new Error(`A row was rejected: ${result.rejection.detail}`);
    if (result.type === 'update') updates.push(result.update);
  }
  driver.dispose();
  return updates;
}

export function centresOf(update: Update): number[] {
  return update.centroids.flatMap((centroid) => centroid.position);
}
