const MISSING_WORDS = new Set(['', 'na', 'n/a', '#n/a', '?', '-', '--', 'null', 'none', 'nil', '\\n']);
const NOT_FINITE = /^[-+]?(nan|inf|infinity)$/i;

export function isMissingWord(text: string): boolean {
  return MISSING_WORDS.has(text.trim().toLowerCase());
}

export function isNotFiniteWord(text: string): boolean {
  return NOT_FINITE.test(text.trim());
}

/** A decimal number, or NaN. Unlike Number(), blank text and 0x10 are not numbers. */
export function parseNumber(text: string): number {
  const value = Number(text);
  if (value === 0) return /^\s*[-+]?[\d.]+(e[-+]?\d+)?\s*$/i.test(text) ? value : NaN;
  if (Number.isNaN(value)) {
    // A typographic minus, and the negatives of ledgers: (5) and 5-.
    const plain = text
      .trim()
      .replaceAll('\u2212', '-')
      .replace(/^\(([\d.]+)\)$|^([\d.]+)-$/, '-$1$2');
    return plain === text.trim() ? NaN : parseNumber(plain);
  }
  return text.charCodeAt(0) <= 48 && /[xob]/i.test(text) ? NaN : value;
}

const SWITCHES = new Map([
  ['true', 1],
  ['on', 1],
  ['false', 0],
  ['off', 0],
]);

/** What a field's value measures, or NaN. A switch that is on is 1, and one that is off is 0. */
export function numberOf(value: unknown): number {
  if (typeof value === 'number') return value;
  if (typeof value === 'bigint' || typeof value === 'boolean') return Number(value);
  if (typeof value !== 'string') return NaN;
  const number = parseNumber(value);
  return Number.isNaN(number) && value.length < 20
    ? (SWITCHES.get(value.trim().toLowerCase()) ?? NaN)
    : number;
}
