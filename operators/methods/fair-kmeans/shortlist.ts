/** The few moves with the lowest margins among many. */
export class Shortlist {
  readonly moves: number[] = [];
  private readonly margins: number[] = [];

  /** Only margins below `bar` are taken. */
  constructor(
    private readonly size: number,
    private bar: number,
  ) {}

  offer(move: number, margin: number): void {
    if (margin >= this.bar) return;
    const { moves, margins, size } = this;
    let at = Math.min(moves.length, size - 1);
    for (; at > 0 && margins[at - 1] > margin; at--) {
      moves[at] = moves[at - 1];
      margins[at] = margins[at - 1];
    }
    moves[at] = move;
    margins[at] = margin;
    if (moves.length === size) this.bar = margins[size - 1];
  }
}
