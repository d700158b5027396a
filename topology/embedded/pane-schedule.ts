import type { Messages } from '../../connectors/formats/rows.js';
import type { Job } from '../pipeline/compile.js';
import { readAll } from '../readings/message-reader.js';

/**
 * A first pass over a file's times. Returns a function from the number of messages read so far to the
 * time before which no reading is still to come.
 */
export async function schedulePanes(
  job: Job,
  batches: AsyncIterable<Messages>,
): Promise<(read: number) => number> {
  // Panes that no later message goes back to or before, each with its last message. Both rise.
  const starts: number[] = [];
  const lastMessages: number[] = [];
  let message = -1;
  await readAll(job, batches, {
    begin: () => message++,
    take({ timeMs }) {
      const startMs = job.windows.paneOf(timeMs);
      while (starts.length > 0 && starts[starts.length - 1] >= startMs) {
        starts.pop();
        lastMessages.pop();
      }
      starts.push(startMs);
      lastMessages.push(message);
    },
  });

  let next = 0;
  return (read) => {
    while (next < starts.length && lastMessages[next] < read) next++;
    return starts[next] ?? -Infinity;
  };
}
