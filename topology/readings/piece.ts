/** What a record brings to a reading that must wait for others. It is plain JSON, to be stored or routed. */
export interface Piece {
  /** NaN if neither the record nor its message has one. */
  timeMs: number;
  readonly device: string;
  readonly group: string | null;
  readonly attribute: string;
  /** Pairs of a place among the kept fields and a value, one after the other. */
  readonly cells: readonly unknown[];
}

/** Two sites may each have a pump 1. */
export const senderOf = ({ device, group }: Pick<Piece, 'device' | 'group'>): string =>
  group === null ? device : `${device}\0${group}`;
