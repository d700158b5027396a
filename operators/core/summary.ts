// What a method keeps of the readings. contract.ts has the rest of a method.

/** A batch of readings in columns. The arrays are reused: copy what you keep. */
export interface Readings {
  readonly dims: number;
  /** Row after row, `dims` finite coordinates each, as the Space embeds them. */
  readonly coordinates: Float64Array;
  readonly timesMs: Float64Array;
  /** Only for a method that counts devices, and if the pipeline names their field. */
  readonly devices?: string[];
  /** Only for a method with an `attribute`: each reading's value of it, never empty. */
  readonly attributes?: string[];
}

export interface Summary {
  /** Adds rows `from` up to but not including `to`. How rows are split over calls must change nothing. */
  add(readings: Readings, from: number, to: number): void;
  /** Takes in another summary of the same group, which stays as it was. Callers keep a fixed order. */
  merge(other: this): void;
  /** Bytes from which `Operator.restore` continues exactly as this summary would. They start with a format number. */
  snapshot(): Uint8Array;
  /** What the group's next pane on this partition starts from. Must not change the summary. */
  carry?(): Uint8Array;
  /** Frees kernel memory. The owner calls it once, last. */
  dispose(): void;
}
