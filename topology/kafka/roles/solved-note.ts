import type { Pipeline } from '../../pipeline/schema.js';
import { scoresByPreviousWindow } from '../../stages/model-shelf.js';
import type { OffsetNote } from '../engine/offset-note.js';
import type { TaskStage } from '../engine/role.js';

type Solved = NonNullable<OffsetNote['solved']>;

/**
 * The parts of a solve task that tell the score stage how far it has published. The note is always written, since
 * scoring may be switched on later, but costs a commit of its own only where it is waited for.
 */
export function notingSolved(
  pipeline: Pipeline,
  look: () => { settledMs: number; endedAtMs?: number },
): Required<Pick<TaskStage, 'note' | 'hasNews' | 'committed'>> {
  let committed = '';
  function solved(): Solved {
    const { settledMs, endedAtMs } = look();
    return { settledMs: settledMs > -Infinity ? settledMs : null, endedAtMs };
  }
  return {
    note: () => ({ solved: solved() }),
    hasNews: () => scoresByPreviousWindow(pipeline) && JSON.stringify(solved()) !== committed,
    committed: (_, note) => void (committed = JSON.stringify(note.solved)),
  };
}
