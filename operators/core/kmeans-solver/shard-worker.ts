// The script of a ShardThread. Anything thrown here ends the thread, and so fails the solve.
import { parentPort, workerData } from 'node:worker_threads';
import { PointSet } from './point-set.js';
import { perform, type Requests, type ShardData, type Task } from './shard.js';

const { points, blockRows } = workerData as ShardData;
const set = new PointSet(points, blockRows);

parentPort!.on('message', ([task, request]: [Task, Requests[Task]]) => {
  parentPort!.postMessage(perform(set, task, request));
});
