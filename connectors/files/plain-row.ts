// The fast way through a table: a line with no quotes is not split, and its numbers are read in place.
import type { TableLayout } from './layout.js';

const [MINUS, POINT, ZERO] = [...'-.0'].map((character) => character.charCodeAt(0));
/** So many digits and their power of ten are exact, so one division rounds as Number() does. */
const MAX_DIGITS = 15;
const POWERS_OF_TEN = Float64Array.from({ length: MAX_DIGITS + 1 }, (_, power) => Number(`1e${power}`));
const STARTS_A_VALUE = Uint8Array.from({ length: 128 }, (_, code) =>
  Number(/[\w-]/.test(String.fromCharCode(code))),
);

export type CellUse = 'skip' | 'text' | 'number';

/** Whole lines, each with its end, beside their code units, which read twice as fast as a string's. */
export class Block {
  readonly codes: Uint16Array;
  private readonly hasPlainDelimiter: boolean;
  private quoteAt = -1;

  constructor(
    readonly text: string,
    readonly delimiter: string,
  ) {
    const bytes = Buffer.from(text, 'utf16le');
    this.codes = new Uint16Array(bytes.buffer, bytes.byteOffset, text.length);
    this.hasPlainDelimiter = ',;\t|'.includes(delimiter);
  }

  /** Undefined for a line that may be blank, a comment or quoted. Ask for lines in their order. */
  plainRow(line: number, start: number, end: number): PlainRow | undefined {
    const first = this.codes[start];
    if (!this.hasPlainDelimiter || first > 127 || !STARTS_A_VALUE[first]) return undefined;
    if (this.quoteAt < start) {
      const at = this.text.indexOf('"', start);
      this.quoteAt = at < 0 ? this.text.length : at;
    }
    return this.quoteAt < end ? undefined : new PlainRow(line, this, start, end);
  }
}

/** A row of data that its delimiter alone splits. */
export class PlainRow {
  private split: string[] | undefined;

  constructor(
    readonly line: number,
    readonly block: Block,
    readonly start: number,
    readonly end: number,
  ) {}

  get cells(): string[] {
    return (this.split ??= this.block.text.slice(this.start, this.end).split(this.block.delimiter));
  }
}

/**
 * Makes a function that fills `cells` from a PlainRow, and says whether it had one for each use. A cell that
 * is not a short, plain decimal goes through `tidy` as text.
 */
export function plainRowReader(
  { delimiter, decimal }: TableLayout,
  uses: readonly CellUse[],
  tidy: (cell: string) => string,
  cells: unknown[],
): (row: PlainRow) => boolean {
  const separator = delimiter.charCodeAt(0);
  const mark = decimal === delimiter ? POINT : decimal.charCodeAt(0);
  return ({ block: { codes, text }, start: first, end }) => {
    let at = first;
    for (let column = 0; column < uses.length; column++, at++) {
      if (at > end) return false;
      const start = at;
      if (uses[column] === 'number') {
        // Signs fall at random, so a branch on one would often be mispredicted.
        const minus = +(codes[at] === MINUS);
        at += minus;
        let whole = 0;
        let digit;
        for (; (digit = codes[at] - ZERO) >>> 0 < 10; at++) whole = 10 * whole + digit;
        let digits = at - start - minus;
        let decimals = 0;
        if (digit === mark - ZERO || digit === POINT - ZERO) {
          const from = ++at;
          for (; (digit = codes[at] - ZERO) >>> 0 < 10; at++) whole = 10 * whole + digit;
          decimals = at - from;
          digits = decimals > 0 ? digits + decimals : 0;
        }
        if ((digit === separator - ZERO || at === end) && digits > 0 && digits <= MAX_DIGITS) {
          cells[column] = ((1 - 2 * minus) * whole) / POWERS_OF_TEN[decimals];
          continue;
        }
      }
      while (at < end && codes[at] !== separator) at++;
      if (uses[column] !== 'skip') cells[column] = tidy(text.slice(start, at));
    }
    return at > end;
  };
}
