import type { Messages } from '../../connectors/formats/rows.js';
import type { Job } from '../pipeline/compile.js';
import { keepsOrder } from '../pipeline/fields.js';
import { readAll } from '../readings/message-reader.js';

/** Times are told apart to within this many messages, which keeps the list of them short. */
const BLOCK_MESSAGES = 256;

/** Whether a source that can be read twice is worth a first pass. */
export const needsSchedule = ({ windows, pipeline }: Job): boolean =>
  windows.isWindowed || keepsOrder(pipeline);

/** Gives a source's batches again, each with the time before which no later one holds anything. */
export type Schedule = (batches: AsyncIterable<Messages>) => AsyncGenerator<Messages>;

/** A first pass over the times of a source, so that nothing in it is late, in whatever order it comes. */
export async function schedulePanes(job: Job, firstPass: AsyncIterable<Messages>): Promise<Schedule> {
  // Times that no later message goes back to or before, each with its last message. Both rise.
  const times: number[] = [];
  const lastMessages: number[] = [];
  let message = -1;
  function see(timeMs: number, block: number): undefined {
    while (times.length > 0 && times[times.length - 1] >= timeMs) {
      times.pop();
      lastMessages.pop();
    }
    if (Math.floor(lastMessages[times.length - 1] / block) === Math.floor(message / block))
      lastMessages[times.length - 1] = message;
    else {
      times.push(timeMs);
      lastMessages.push(message);
    }
  }
  await readAll(job, firstPass, {
    begin: () => message++,
    take: ({ timeMs }) => see(job.windows.paneOf(timeMs), 1),
    divert: ({ timeMs }) => see(timeMs, BLOCK_MESSAGES),
  });

  return async function* (batches) {
    let [read, next] = [0, 0];
    for await (const messages of batches) {
      read += messages.count;
      while (next < times.length && lastMessages[next] < read) next++;
      yield { ...messages, completeThroughMs: times[next] ?? -Infinity };
    }
  };
}
