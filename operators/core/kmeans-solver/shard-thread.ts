import { createRequire } from 'node:module';
import { Worker } from 'node:worker_threads';
import { messageOf } from '../../../common/errors.js';
import type { Answers, Requests, ShardData, Task } from './shard.js';

/** A worker thread that holds a share of the points. It answers one request at a time. */
export class ShardThread {
  private readonly worker: Worker;
  private waiting: { resolve(answer: unknown): void; reject(error: Error): void } | undefined;
  private failure: Error | undefined;

  constructor({ points: { dims, coordinates, weights }, blockRows }: ShardData) {
    const script = createRequire(import.meta.url).resolve(
      '#dist/operators/core/kmeans-solver/shard-worker.js',
    );
    const points = { dims, coordinates: coordinates.slice(), weights: weights.slice() };
    this.worker = new Worker(script, {
      workerData: { points, blockRows } satisfies ShardData,
      transferList: [points.coordinates.buffer, points.weights.buffer],
      execArgv: [],
    });
    this.worker.on('message', (answer) => {
      this.worker.unref();
      this.waiting?.resolve(answer);
    });
    this.worker.on('error', (error) => this.fail(error));
    this.worker.on('messageerror', (error) => this.fail(error));
    this.worker.on('exit', (code) => this.fail(`it exited with code ${code}`));
    // Only a thread that owes an answer keeps the process alive.
    this.worker.unref();
  }

  ask<T extends Task>(task: T, request: Requests[T]): Promise<Answers[T]> {
    if (this.failure) return Promise.reject(this.failure);
    return new Promise((resolve, reject) => {
      this.waiting = { resolve, reject };
      this.worker.ref();
      this.worker.postMessage([task, request]);
    });
  }

  async close(): Promise<void> {
    // A late answer would unref the thread, and let the process end before this settles.
    this.worker.removeAllListeners('message');
    await this.worker.terminate();
  }

  private fail(cause: unknown): void {
    this.failure ??= new Error(`A k-means thread stopped: ${messageOf(cause)}`, { cause });
    this.waiting?.reject(this.failure);
  }
}
