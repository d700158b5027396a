import { z } from 'zod';
import { standing } from '../../stages/handoff.js';

const noteShape = z.object({
  generation: z.int(),
  /** As in the checkpoint of the same commit, which shows if that has been lost since. */
  commits: z.int().optional(),
  /** Of a summarize task that others should wait for; null before its first reading. Absent when it is idle or done. */
  watermarkMs: z.number().nullable().optional(),
  /** Of a summarize task that is still reading what was there when it started. */
  backlogAtMs: z.number().optional(),
  /** Of a solve task, for the score stage. */
  solved: z
    .object({
      /** Every window that ends by then has been published for good, or has no readings. Null before the first. */
      settledMs: z.number().nullable(),
      /** Set once it has published all of the run that ends at this time. */
      endedAtMs: z.number().optional(),
    })
    .optional(),
  /** Of a summarize task, for the timekeeper. */
  standing: standing
    .extend({
      /** When the note was written, since silence goes on. */
      atMs: z.number(),
      /** Null for no limit, and absent before it has sent a summary. */
      horizonMs: z.number().nullable().optional(),
      /** Set once the task has done its part in the run that ends at this time. */
      concludedAtMs: z.number().optional(),
    })
    .optional(),
});

/** Travels as the metadata of a task's committed offset, where other processes can read it. */
export type OffsetNote = z.output<typeof noteShape>;

/** Undefined for a note of another generation, or one that is not ours. */
export function readNote(text: string | null | undefined, generation: number): OffsetNote | undefined {
  try {
    const note = noteShape.parse(JSON.parse(text ?? ''));
    return note.generation === generation ? note : undefined;
  } catch {
    return undefined;
  }
}
