import { sumBy } from '../../../common/sum-by.js';
import type { KafkaAdmin } from '../../../connectors/kafka/admin.js';
import { inputName } from '../../stages/handoff.js';
import { type OffsetNote, readNote } from '../engine/offset-note.js';

export interface Posted {
  readonly offset: number;
  readonly note: OffsetNote;
}

/** What each summarize task last committed. Those of this process say so directly, the others in their offset notes. */
export class Peers {
  readonly local = new Map<string, Posted>();
  /** Called when a task of this process has committed. */
  onPost: (() => void) | undefined;
  private remote = new Map<string, Posted>();
  private names: string[] = [];

  constructor(
    private readonly admin: KafkaAdmin,
    private readonly groupId: string,
    private readonly generation: number,
    /** The number of partitions of each source topic. */
    private readonly sources: Record<string, number>,
    private readonly haveSourcesChanged?: () => Promise<boolean>,
  ) {}

  get inputs(): readonly string[] {
    const counts = Object.entries(this.sources);
    if (this.names.length !== sumBy(counts, ([, count]) => count)) {
      this.names = counts.flatMap(([topic, count]) =>
        Array.from({ length: count }, (_, partition) => inputName(topic, partition)),
      );
    }
    return this.names;
  }

  get areAllLocal(): boolean {
    return this.local.size === this.inputs.length;
  }

  get(input: string): Posted | undefined {
    return this.local.get(input) ?? this.remote.get(input);
  }

  post(input: string, offset: number, note: Omit<OffsetNote, 'generation'>): void {
    const posted = { offset, note: { ...note, generation: this.generation } };
    this.local.set(input, posted);
    this.remote.set(input, posted);
    this.onPost?.();
  }

  /** Reads the notes of the other processes, with one request for each source topic. */
  async refresh(): Promise<void> {
    if (this.areAllLocal) return;
    for (const topic of Object.keys(this.sources)) {
      for (const { partition, offset, note: text } of await this.admin.committedOffsets(
        this.groupId,
        topic,
      )) {
        const note = readNote(text, this.generation);
        if (note) this.remote.set(inputName(topic, partition), { offset, note });
      }
    }
  }

  /** True if a source topic has grown, or another has appeared. */
  async countPartitions(): Promise<boolean> {
    if (await this.haveSourcesChanged?.()) return true;
    const before = this.inputs.length;
    for (const topic of Object.keys(this.sources))
      this.sources[topic] = Math.max(await this.admin.partitionCount(topic), this.sources[topic]);
    return this.inputs.length > before;
  }

  /** The present end of each input. */
  async ends(): Promise<Map<string, number>> {
    const ends = new Map<string, number>();
    for (const topic of Object.keys(this.sources))
      for (const [partition, { end }] of (await this.admin.offsets(topic)).entries())
        ends.set(inputName(topic, partition), end);
    return ends;
  }
}
