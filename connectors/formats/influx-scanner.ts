// Finds the parts of InfluxDB line protocol, as places in the text:  measurement,tag=a field=1,other="b" timestamp
import { EpochTime } from './time.js';

const [TAB, NEWLINE, RETURN, SPACE, QUOTE, HASH, COMMA, EQUALS, BACKSLASH] = Buffer.from('\t\n\r "#,=\\');

/** InfluxDB has no NaN or infinity, but firmware prints them, and they must cost no other field. */
const BARE_VALUE =
  /(?:-?(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?|-?\d+i|\d+u|t(?:rue)?|f(?:alse)?|[-+]?(?:nan|inf(?:inity)?))(?![^\s,])/iy;
const TIMESTAMP = /-?\d{1,19}/y;

export const UNCLOSED = 'a string is never closed';

const isSpace = (code: number): boolean => code === SPACE || code === TAB || code === RETURN;

/** A long slice would keep its whole message alive for as long as it names a device. */
const detached = (slice: string): string => (slice.length < 13 ? slice : ` ${slice}`.slice(1));

const unescaped = (text: string, escape: RegExp): string =>
  detached(text.includes('\\') ? text.replace(escape, '$1') : text);

export const nameOf = (written: string): string => unescaped(written, /\\([ ,=])/g);

/** Goes through a text line by line. Nothing is copied out of it until it is asked for. */
export class InfluxScanner {
  text = '';
  /** Of the line, whose end is at its "\n" or at the end of the text. */
  start = 0;
  end = -1;
  /** Why the line is not line protocol. If it is set, the line has no parts. */
  problem: string | undefined;
  /** Tags and fields together. The tags come first. */
  pairs = 0;
  private tags = 0;
  /** For each pair, where it starts, where its "=" is, and where it ends. */
  private readonly places: number[] = [];
  private measurementEnd = 0;
  private timeStart = 0;
  private timeEnd = 0;
  private at = 0;
  /** How far bad lines may still be followed past their ends, which keeps the work linear. */
  private patience = 0;

  reset(text: string): this {
    [this.text, this.end, this.patience] = [text, -1, 8 * text.length];
    return this;
  }

  /** Moves to the next line that is neither blank nor a comment. False if there is none. */
  next(): boolean {
    const { text } = this;
    while (this.end < text.length) {
      this.start = this.at = this.pastSpace(this.end + 1);
      const newline = text.indexOf('\n', this.start);
      this.end = newline < 0 ? text.length : newline;
      if (this.start >= this.end || text.charCodeAt(this.start) === HASH) continue;
      this.problem = this.scan();
      // A bad line ends at its first line end, since a stray quote must not swallow the lines after it.
      if (this.problem) this.patience -= Math.max(0, this.at - this.end);
      else this.end = this.at;
      return true;
    }
    return false;
  }

  measurement(): string {
    return unescaped(this.text.slice(this.start, this.measurementEnd), /\\([ ,])/g);
  }

  time(): Date | undefined {
    return this.timeEnd > this.timeStart
      ? new EpochTime(this.text.slice(this.timeStart, this.timeEnd))
      : undefined;
  }

  /** With its escapes. */
  writtenKey(pair: number): string {
    return this.text.slice(this.places[3 * pair], this.places[3 * pair + 1]);
  }

  hasKey(pair: number, written: string): boolean {
    const start = this.places[3 * pair];
    return this.places[3 * pair + 1] - start === written.length && this.text.startsWith(written, start);
  }

  /** An integer that a float would round is given as text, as it is in JSON. */
  value(pair: number): string | number | boolean {
    const { text, places } = this;
    const [start, end] = [places[3 * pair + 1] + 1, places[3 * pair + 2]];
    if (pair < this.tags) return nameOf(text.slice(start, end));
    if (text.charCodeAt(start) === QUOTE) return unescaped(text.slice(start + 1, end - 1), /\\(["\\])/g);
    const isInteger = 'iuIU'.includes(text[end - 1]);
    const written = text.slice(start, isInteger ? end - 1 : end);
    const number = Number(written);
    if (isInteger) return Number.isSafeInteger(number) ? number : detached(written);
    if (!Number.isNaN(number)) return number;
    if (/^[tf]/i.test(written)) return /^t/i.test(written);
    return /nan/i.test(written) ? NaN : written[0] === '-' ? -Infinity : Infinity;
  }

  private scan(): string | undefined {
    const { text } = this;
    this.pairs = 0;
    if (!this.passName(false)) return 'it has no measurement';
    this.measurementEnd = this.at;
    while (text.charCodeAt(this.at) === COMMA) {
      this.at++;
      if (!this.passKey() || !this.passName(false)) return 'a tag is not written as name=value';
      this.places[3 * this.pairs++ + 2] = this.at;
    }
    this.tags = this.pairs;
    this.at = this.pastSpace(this.at);
    if (this.at >= this.end) return 'it has no fields';
    for (; ; this.at++) {
      if (!this.passKey()) return 'a field is not written as name=value';
      if (text.charCodeAt(this.at) === QUOTE) {
        if (!this.passString()) return UNCLOSED;
      } else if (!this.pass(BARE_VALUE)) return 'a value is not a number, a boolean or a quoted string';
      this.places[3 * this.pairs++ + 2] = this.at;
      if (text.charCodeAt(this.at) !== COMMA) break;
    }
    const fieldsEnd = this.at;
    this.timeStart = this.at = this.pastSpace(fieldsEnd);
    if (this.at > fieldsEnd) this.pass(TIMESTAMP);
    this.timeEnd = this.at;
    this.at = this.pastSpace(this.at);
    const isAtEnd = this.at >= text.length || text.charCodeAt(this.at) === NEWLINE;
    return isAtEnd ? undefined : 'what follows its fields is not a timestamp';
  }

  private pastSpace(at: number): number {
    while (at < this.text.length && isSpace(this.text.charCodeAt(at))) at++;
    return at;
  }

  private pass(pattern: RegExp): boolean {
    pattern.lastIndex = this.at;
    if (!pattern.test(this.text)) return false;
    this.at = pattern.lastIndex;
    return true;
  }

  /** Writers do not escape a backslash in a name, so whatever follows one is part of the name. */
  private passName(isKey: boolean): boolean {
    const { text, at: start } = this;
    let at = start;
    for (; at < text.length; at++) {
      const code = text.charCodeAt(at);
      if (code > EQUALS) continue;
      if (code === NEWLINE) break;
      const isDelimiter = code === SPACE || code === COMMA || (isKey && code === EQUALS);
      if (isDelimiter && text.charCodeAt(at - 1) !== BACKSLASH) break;
    }
    this.at = at;
    return at > start;
  }

  private passKey(): boolean {
    this.places[3 * this.pairs] = this.at;
    if (!this.passName(true) || this.text.charCodeAt(this.at) !== EQUALS) return false;
    this.places[3 * this.pairs + 1] = this.at++;
    return true;
  }

  private passString(): boolean {
    const { text } = this;
    const reach = this.patience > 0 ? text.length : this.end;
    let at = this.at + 1;
    while (at < reach && text.charCodeAt(at) !== QUOTE) at += text.charCodeAt(at) === BACKSLASH ? 2 : 1;
    this.at = at + 1;
    return at < reach;
  }
}
