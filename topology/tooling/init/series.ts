// What a pass shows of values that must be joined into readings: who sends which, how often, and where to.
import { entryIn } from '../../../common/maps.js';
import { sumBy } from '../../../common/sum-by.js';
import { MAX_COLUMNS, Profile, type Row } from './profile.js';
import type { ParsedMessage } from './source.js';

const MAX_SENDERS = 10_000;
/** Beyond so many in all, each series keeps only its first few. */
const [MAX_TIMES, FEW_TIMES] = [1_000_000, 100];
const SLOT_SECONDS = [
  0.01, 0.05, 0.1, 0.25, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 21_600, 86_400,
];
const DAY_MS = 86_400_000;

interface Sender {
  readonly partitions: Set<string | undefined>;
  readonly timesMs: Map<string, number[]>;
}

export const quantile = (values: number[], share: number): number =>
  values.sort((a, b) => a - b)[Math.floor(share * (values.length - 1))];

/** The shortest round length that is at least `ms`. */
export const roundedUpMs = (ms: number): number =>
  1000 * (SLOT_SECONDS.find((seconds) => 1000 * seconds >= ms) ?? 0) || Math.ceil(ms / DAY_MS) * DAY_MS;

export class Series {
  /** Has a column for each name. */
  readonly profile = new Profile();
  private readonly senders = new Map<string, Sender>();
  private times = 0;
  private message: ParsedMessage | undefined;
  /** For each name, how many messages had it. */
  private readonly messagesWith = new Map<string, number>();
  private readonly inMessage = new Set<string>();
  private messages = 0;
  /** For each name, its first and its last time. */
  private readonly spans = new Map<string, [number, number]>();

  add(cells: Row, sender: string, timeMs: number, message: ParsedMessage): void {
    this.profile.add(cells);
    if (message !== this.message) {
      this.message = message;
      this.messages++;
      this.inMessage.clear();
    }
    if (this.senders.size >= MAX_SENDERS && !this.senders.has(sender)) return;
    const own = entryIn(this.senders, sender, (): Sender => ({ partitions: new Set(), timesMs: new Map() }));
    own.partitions.add(message.partition);
    for (const name of cells.keys()) {
      if (this.messagesWith.size >= MAX_COLUMNS && !this.messagesWith.has(name)) continue;
      if (this.inMessage.size < this.inMessage.add(name).size)
        this.messagesWith.set(name, (this.messagesWith.get(name) ?? 0) + 1);
      const [first, last] = this.spans.get(name) ?? [timeMs, timeMs];
      if (!Number.isNaN(timeMs)) this.spans.set(name, [Math.min(first, timeMs), Math.max(last, timeMs)]);
      const times = entryIn(own.timesMs, name, () => []);
      if (this.times++ < MAX_TIMES || times.length < FEW_TIMES) times.push(timeMs);
    }
  }

  get isSpread(): boolean {
    return [...this.senders.values()].some(({ partitions }) => partitions.size > 1);
  }

  /** Whether a message holds all of them, as a rule. */
  comeTogether(names: readonly string[]): boolean {
    return names.every((name) => (this.messagesWith.get(name) ?? 0) > 0.9 * this.messages);
  }

  /** Without those that came and went, since a reading must have them all. */
  lasting(names: readonly string[]): string[] {
    const lengths = names.map((name) => this.spans.get(name)?.reduce((first, last) => last - first) ?? 0);
    const usual = -quantile(
      lengths.map((length) => -length),
      0.25,
    );
    return names.filter((_, at) => lengths[at] >= usual / 10 || this.comeTogether([names[at]]));
  }

  /** Those of the names that give the most values when a device must send them all. */
  shared(names: readonly string[]): string[] {
    const sets = new Map<string, { own: string[]; senders: number }>();
    for (const { timesMs } of this.senders.values()) {
      const own = names.filter((name) => timesMs.has(name));
      entryIn(sets, JSON.stringify(own), () => ({ own, senders: 0 })).senders++;
    }
    const commonest = [...sets.values()].sort((a, b) => b.senders - a.senders).slice(0, 50);
    const everywhere = names.filter((name) => commonest.every(({ own }) => own.includes(name)));
    const worth = (chosen: string[]): number =>
      chosen.length *
      sumBy(commonest, ({ own, senders }) => (chosen.every((name) => own.includes(name)) ? senders : 0));
    return [everywhere, ...commonest.map(({ own }) => own)].sort((a, b) => worth(b) - worth(a))[0];
  }

  /** A slot as long as the usual time between values, and a hold that outlasts the slowest name's pauses. */
  pace(names: readonly string[]): { everyMs: number; holdMs: number; isEven: boolean } {
    const gapsOf = (name: string): number[] =>
      [...this.senders.values()].flatMap(({ timesMs }) => {
        const times = (timesMs.get(name) ?? []).filter(Number.isFinite).sort((a, b) => a - b);
        return times
          .slice(1)
          .map((ms, at) => ms - times[at])
          .filter((gap) => gap > 0);
      });
    const gaps = names.map(gapsOf).filter(({ length }) => length > 0);
    if (gaps.length === 0) return { everyMs: 1000, holdMs: 60_000, isEven: false };
    const usual = gaps.map((own) => quantile(own, 0.5));
    const isEven = usual.length === names.length && Math.max(...usual) < 1.5 * Math.min(...usual);
    const everyMs = Math.min(DAY_MS, roundedUpMs(0.9 * quantile(usual, 0.5)));
    return {
      everyMs,
      isEven,
      holdMs: roundedUpMs(Math.max(everyMs, ...gaps.map((own) => 1.5 * quantile(own, 0.99)))),
    };
  }
}
