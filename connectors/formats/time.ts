import { IANAZone, Info, type Zone } from 'luxon';
import { isoClockReader } from './iso-time.js';
import { parseNumber } from './numbers.js';

export interface TimeFormat {
  /** An epoch unit, or a pattern such as DD/MM/YYYY HH:mm. Default: ISO 8601, or an epoch number sized by its magnitude. */
  readonly format?: string;
  /** For times that state no zone. Default UTC. */
  readonly zone?: string;
}

const EPOCH_UNITS: Record<string, number> = { seconds: 0, milliseconds: 3, microseconds: 6, nanoseconds: 9 };
const MONTHS = ['jan', 'feb', 'mar', 'apr', 'may', 'jun', 'jul', 'aug', 'sep', 'oct', 'nov', 'dec'];
const FRACTION = String.raw`[.,](?<fraction>\d+)`;
const MERIDIEM = String.raw`(?<meridiem>[ap])\.?m\.?`;
const OFFSET = String.raw`(?<offset>Z|UTC|GMT|(?:UTC|GMT)?[-+]\d\d(?::?\d\d)?)`;
const CLOCK =
  String.raw`(?:(?:T|,?\s+)(?<hour>\d\d?)(?:[:. ](?<minute>\d\d?)(?:[:. ](?<second>\d\d?)(?:${FRACTION})?)?)?` +
  String.raw`(?:\s*${MERIDIEM})?\s*${OFFSET}?)?`;
const YEAR_FIRST = new RegExp(
  String.raw`^(?<year>\d{4})[-/. ](?<month>\d\d?)[-/. ](?<day>\d\d?)${CLOCK}$`,
  'i',
);
const WEEKDAY = String.raw`(?:[a-z]+day,?\s+|(?:mon|tue|wed|thu|fri|sat|sun),?\s+)?`;
const NAMED_MONTH = String.raw`(?<month>[a-z]{3})[a-z]*\.?`;
const UNAMBIGUOUS = [
  YEAR_FIRST,
  new RegExp(
    String.raw`^${WEEKDAY}(?<day>\d\d?)\.?[-/ ]${NAMED_MONTH},?[-/ ](?<year>\d{4}|\d\d)${CLOCK}$`,
    'i',
  ),
  new RegExp(String.raw`^${WEEKDAY}${NAMED_MONTH} (?<day>\d\d?),? (?<year>\d{4})${CLOCK}$`, 'i'),
  /^(?<year>\d{4})(?<month>\d\d)(?<day>\d\d)T(?<hour>\d\d)(?<minute>\d\d)(?<second>\d\d)(?<offset>Z)?$/,
];
/** Spreadsheets count days from 30 December 1899. */
const SPREADSHEET_EPOCH_DAYS = 25_569;
const TOKEN = /YYYY|YY|MMMM?|MM?|DD?|HH?|hh?|mm?|ss?|S+|[Aa]|ZZ?|\s+|./g;
const LIMIT_MS = 8e15;

function tokenPattern(token: string): string {
  if (token[0] === 'Y') return String.raw`(?<year>\d{${token.length}})`;
  if (token.startsWith('MMM')) return '(?<month>[a-z]{3})[a-z]*';
  if (token[0] === 'S') return String.raw`(?<fraction>\d+)`;
  if (token[0] === 'Z') return OFFSET;
  if (/^a$/i.test(token)) return MERIDIEM;
  if (/^\s/.test(token)) return String.raw`\s+`;
  const name = { M: 'month', D: 'day', H: 'hour', h: 'hour', m: 'minute', s: 'second' }[token[0]];
  return name ? String.raw`(?<${name}>\d\d?)` : token.replace(/[^\w]/, '\\$&');
}

/** A pattern with a date alone also takes any usual clock time after it. Undefined if it is not valid. */
function compile(format: string): RegExp | undefined {
  const pattern = format.replace(TOKEN, tokenPattern);
  if (!['year', 'month', 'day'].every((part) => pattern.includes(`<${part}>`))) return undefined;
  try {
    return new RegExp(`^${pattern}${pattern.includes('<hour>') ? '' : CLOCK}$`, 'i');
  } catch {
    return undefined;
  }
}

export function isTimeFormat(format: string): boolean {
  return Object.hasOwn(EPOCH_UNITS, format) || format === 'spreadsheet' || compile(format) !== undefined;
}

export function isZone(zone: string): boolean {
  return IANAZone.isValidZone(zone) || Info.normalizeZone(zone).isValid;
}

function fromEpoch(value: number, digits: number | undefined): number {
  const size = Math.abs(value);
  digits ??= size < 1e11 ? 0 : size < 1e14 ? 3 : size < 1e17 ? 6 : 9;
  const ms =
    digits === 0 ? Math.round(value * 1e6) / 1e3 : value / (digits === 3 ? 1 : digits === 6 ? 1e3 : 1e6);
  return Math.abs(ms) < LIMIT_MS ? Math.floor(ms) : NaN;
}

function fromEpochText(text: string, digits: number | undefined): number {
  // Nanoseconds exceed a float's precision, and rounding up could cross into the next window.
  if (/^\d{18,19}$/.test(text) && (digits ?? 9) === 9) return Number(text.slice(0, -6));
  return /^-?\d+(\.\d+)?(e\+?\d+)?$/i.test(text) ? fromEpoch(Number(text), digits) : NaN;
}

const fromCount = (count: number | string, digits: number | undefined): number =>
  typeof count === 'number' ? fromEpoch(count, digits) : fromEpochText(count, digits);

/** A count since 1970 in a unit that its format leaves open. Its size decides, unless `time.format` names one. */
export class EpochTime extends Date {
  readonly #count: number | string;

  constructor(count: number | string) {
    super(fromCount(count, undefined));
    this.#count = count;
  }

  msWith(digits: number): number {
    return fromCount(this.#count, digits);
  }
}

/** Converts clock time in `zone` to epoch time. Of an hour that occurs twice, it takes the first. */
function zoneConverter(zone: Zone): (clockMs: number) => number {
  const DAY_MS = 86_400_000;
  // Asking a zone for an offset is slow, and readings come day after day.
  let [day, before, after] = [NaN, 0, 0];
  return (clockMs) => {
    if (Math.floor(clockMs / DAY_MS) !== day) {
      day = Math.floor(clockMs / DAY_MS);
      [before, after] = [zone.offset((day - 1) * DAY_MS), zone.offset((day + 2) * DAY_MS)];
    }
    const [early, late] = [clockMs - before * 60_000, clockMs - after * 60_000];
    return before === after || zone.offset(early) === before || zone.offset(late) !== after ? early : late;
  };
}

/** Returns a function from a field's value to epoch milliseconds, or NaN if it is not a time. */
export function timeParser({ format, zone }: TimeFormat): (value: unknown) => number {
  const epochDigits = format === undefined ? undefined : EPOCH_UNITS[format];
  const patterns = format === undefined ? UNAMBIGUOUS : [compile(format) ?? []].flat();
  const takesEpoch = format === undefined || epochDigits !== undefined;
  const toEpoch = zone ? zoneConverter(Info.normalizeZone(zone)) : (clockMs: number): number => clockMs;

  const isoClockOf = isoClockReader((date) => clockTime(YEAR_FIRST.exec(date)!.groups!));

  function fromText(text: string): number {
    const isoMs = format === undefined ? isoClockOf(text) : NaN;
    if (!Number.isNaN(isoMs)) return text.endsWith('Z') ? isoMs : toEpoch(isoMs);
    if (format === 'spreadsheet') {
      const clockMs = Math.round((parseNumber(text) - SPREADSHEET_EPOCH_DAYS) * 86_400_000);
      return Math.abs(clockMs) < LIMIT_MS ? toEpoch(clockMs) : NaN;
    }
    let parts: Record<string, string | undefined> | undefined;
    for (let at = 0; !parts && at < patterns.length; at++) parts = patterns[at].exec(text)?.groups;
    if (!parts) return takesEpoch ? fromEpochText(text, epochDigits) : NaN;
    const clockMs = clockTime(parts);
    if (Number.isNaN(clockMs)) return NaN;
    if (!parts.offset) return toEpoch(clockMs);
    const [, sign, hours = 0, minutes = 0] = /([-+])(\d\d):?(\d\d)?/.exec(parts.offset) ?? [];
    return clockMs - (sign === '-' ? -1 : 1) * (Number(hours) * 60 + Number(minutes)) * 60_000;
  }

  let [lastText, lastMs] = ['', NaN];
  return (value) => {
    if (typeof value === 'number' && takesEpoch) return fromEpoch(value, epochDigits);
    if (epochDigits !== undefined && value instanceof EpochTime) return value.msWith(epochDigits);
    if (value instanceof Date) return value.getTime();
    if (typeof value !== 'string' && typeof value !== 'number' && typeof value !== 'bigint') return NaN;
    const text = String(value);
    if (text !== lastText) [lastText, lastMs] = [text, text.length > 100 ? NaN : fromText(text.trim())];
    return lastMs;
  };
}

function clockTime(parts: Record<string, string | undefined>): number {
  let year = Number(parts.year);
  // The POSIX rule for two digits.
  if (parts.year!.length === 2) year += year < 69 ? 2000 : 1900;
  const month = Number(parts.month) || MONTHS.indexOf(parts.month!.toLowerCase()) + 1;
  const [day, minute, second] = [Number(parts.day), Number(parts.minute ?? 0), Number(parts.second ?? 0)];
  let hour = Number(parts.hour ?? 0);
  if (parts.meridiem) hour = hour > 12 ? NaN : (hour % 12) + (parts.meridiem.toLowerCase() === 'p' ? 12 : 0);
  const midnight = Date.UTC(year, month - 1, day);
  const dayExists =
    year >= 100 && month >= 1 && month <= 12 && day >= 1 && midnight < Date.UTC(year, month, 1);
  const seconds = hour * 3600 + minute * 60 + second;
  if (!dayExists || minute > 59 || second > 60 || seconds > 86_400) return NaN;
  return midnight + seconds * 1000 + Number((parts.fraction ?? '').padEnd(3, '0').slice(0, 3));
}
