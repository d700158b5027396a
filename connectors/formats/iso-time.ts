// Most messages spell their time in one way, which is read here without taking it apart.
const ZERO = 48;
const ISO = /^\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(?:\.\d+)?Z?$/;
const DATE_LENGTH = 10;
const SECONDS_END = 19;

const twoDigits = (text: string, at: number): number =>
  10 * (text.charCodeAt(at) - ZERO) + text.charCodeAt(at + 1) - ZERO;

/**
 * Returns a function from text such as 2026-03-01T10:15:07.250Z to its clock time, or NaN for all that needs a closer look.
 * `midnightOf` reads a date, and is asked once for each run of readings on one day.
 */
export function isoClockReader(midnightOf: (date: string) => number): (text: string) => number {
  let [date, midnightMs] = ['none', NaN];
  return (text) => {
    if (!ISO.test(text)) return NaN;
    if (!text.startsWith(date)) midnightMs = midnightOf((date = text.slice(0, DATE_LENGTH)));
    const hour = twoDigits(text, 11);
    const minute = twoDigits(text, 14);
    const second = twoDigits(text, 17);
    if (hour > 23 || minute > 59 || second > 59) return NaN;
    let ms = 0;
    for (let at = SECONDS_END + 1, unit = 100; unit >= 1; at++, unit /= 10) {
      const digit = text.charCodeAt(at) - ZERO;
      if (!(digit >= 0 && digit <= 9)) break;
      ms += unit * digit;
    }
    return midnightMs + 1000 * (3600 * hour + 60 * minute + second) + ms;
  };
}
