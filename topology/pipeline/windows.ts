import { STANDARD_INPUT } from '../../connectors/files/standard-input.js';
import type { Pipeline } from './schema.js';

const DEFAULT_EXPIRY_MS = 30 * 86_400_000;
const DEFAULT_EXPIRY_WINDOWS = 100;

/** The arithmetic of panes and windows. With no `window`, every reading falls into the one pane at 0. */
export class Windows {
  readonly isWindowed: boolean;
  readonly everyMs: number;
  /** Infinity for a cumulative window. */
  readonly sizeMs: number;
  readonly graceMs: number;
  readonly idleAfterMs: number;
  readonly maxAheadMs: number;
  /** How long, in event time, a silent group is remembered. */
  readonly expireAfterMs: number;
  /** And a silent device, by shaping. */
  readonly deviceExpiryMs: number;
  /** Panes start this long after a multiple of `everyMs` since 1970. */
  readonly offsetMs: number;
  /** False for a file, which says itself when a pane is complete. */
  readonly usesWatermarks: boolean;

  constructor({ window, source, groupBy }: Pick<Pipeline, 'window' | 'source' | 'groupBy'>) {
    this.isWindowed = window !== undefined;
    this.usesWatermarks = this.isWindowed && (source.file ?? STANDARD_INPUT) === STANDARD_INPUT;
    this.everyMs = window?.every ?? 1;
    this.sizeMs = window?.size === 'all' ? Infinity : (window?.size ?? this.everyMs);
    this.offsetMs = (((window?.offset ?? 0) % this.everyMs) + this.everyMs) % this.everyMs;
    this.graceMs = window?.grace ?? 0;
    this.idleAfterMs = window?.idleAfter ?? Infinity;
    this.maxAheadMs = window?.maxAhead ?? 3_600_000;

    const spanMs = this.sizeMs === Infinity ? this.everyMs : this.sizeMs;
    const byDefault = this.usesWatermarks
      ? Math.max(DEFAULT_EXPIRY_MS, DEFAULT_EXPIRY_WINDOWS * spanMs)
      : 'never';
    const expireAfter = window?.expireAfter ?? byDefault;
    this.deviceExpiryMs = expireAfter === 'never' ? Infinity : expireAfter;
    this.expireAfterMs = (groupBy ?? window?.expireAfter) === undefined ? Infinity : this.deviceExpiryMs;
  }

  /** The end of the last window that is published because a pane has readings. */
  lastEndOf(paneStartMs: number): number {
    return paneStartMs + (this.sizeMs === Infinity ? this.everyMs : this.sizeMs);
  }

  /** The start of the pane that holds `timeMs`. */
  paneOf(timeMs: number): number {
    const { everyMs, offsetMs } = this;
    return this.isWindowed ? Math.floor((timeMs - offsetMs) / everyMs) * everyMs + offsetMs : 0;
  }
}
