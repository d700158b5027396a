import type { KafkaAdmin } from '../../../connectors/kafka/admin.js';
import { inputName } from '../../stages/handoff.js';
import { readNote } from './offset-note.js';

const REFRESH_MS = 300;

/**
 * Holds back a summarize task that is far ahead of the slowest, whose summaries would otherwise pile up in
 * the solve stage. Tasks of this process are asked directly, and the others through their offset notes.
 */
export class Pacer {
  /** Each gives its watermark, or Infinity if nobody need wait for it. */
  readonly local = new Map<string, () => number>();
  private remote = new Map<string, number>();
  private refreshedAtMs = 0;
  private isRefreshing = false;

  constructor(
    private readonly admin: KafkaAdmin,
    private readonly groupId: string,
    private readonly generation: number,
    private readonly sources: () => Record<string, number>,
    private readonly maxLeadMs: number,
  ) {}

  /** The input that a task at `watermarkMs` must wait for, if any. */
  laggard(watermarkMs: number): string | undefined {
    for (const [topic, count] of Object.entries(this.sources())) {
      for (let partition = 0; partition < count; partition++) {
        const input = inputName(topic, partition);
        const local = this.local.get(input);
        if (!local) void this.refresh();
        if (watermarkMs - this.maxLeadMs > (local?.() ?? this.remote.get(input) ?? -Infinity)) return input;
      }
    }
    return undefined;
  }

  private async refresh(): Promise<void> {
    if (this.isRefreshing || Date.now() - this.refreshedAtMs < REFRESH_MS) return;
    this.isRefreshing = true;
    try {
      const remote = new Map<string, number>();
      for (const topic of Object.keys(this.sources())) {
        for (const committed of await this.admin.committedOffsets(this.groupId, topic)) {
          const note = readNote(committed.note, this.generation);
          if (note)
            remote.set(
              inputName(topic, committed.partition),
              note.watermarkMs === undefined ? Infinity : (note.watermarkMs ?? -Infinity),
            );
        }
      }
      this.remote = remote;
    } catch {
      // The last answer stands. The tasks meet the same trouble, and report it.
    }
    this.refreshedAtMs = Date.now();
    this.isRefreshing = false;
  }
}
