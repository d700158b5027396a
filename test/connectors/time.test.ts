import fc from 'fast-check';
import { expect, test } from 'vitest';
import { timeParser } from '../../connectors/formats/time.js';

const MOMENT = '2024-03-05T14:07:09.000Z';
const SECONDS = Date.parse(MOMENT) / 1000;

test.each([
  [{}, '2024-03-05T14:07:09Z', MOMENT],
  [{}, '2024-03-05 14:07:09', MOMENT],
  [{}, '2024/3/5 2:07:09 PM', MOMENT],
  [{}, '2024-03-05T19:37:09+05:30', MOMENT],
  [{}, '2024-03-05T09:07:09-0500', MOMENT],
  [{}, '2024-03-05T14:07:09.123456789Z', '2024-03-05T14:07:09.123Z'],
  [{}, '2024-03-05', '2024-03-05T00:00:00.000Z'],
  [{}, '2024 3 5 14', '2024-03-05T14:00:00.000Z'],
  [{}, SECONDS, MOMENT],
  [{}, SECONDS + 0.001, '2024-03-05T14:07:09.001Z'],
  [{}, `${SECONDS}000`, MOMENT],
  [{}, SECONDS * 1e6, MOMENT],
  [{}, BigInt(SECONDS) * 10n ** 9n, MOMENT],
  [{}, `${SECONDS}999999999`, '2024-03-05T14:07:09.999Z'],
  [{ format: 'spreadsheet' }, 45356.5, '2024-03-05T12:00:00.000Z'],
  [{ format: 'milliseconds' }, 1500, '1970-01-01T00:00:01.500Z'],
  [{ format: 'DD/MM/YYYY HH.mm.ss' }, '05/03/2024 14.07.09', MOMENT],
  [{ format: 'M/D/YYYY' }, '3/5/2024 14:07:09', MOMENT],
  [{ format: 'MM/DD/YY hh:mm A' }, '03/05/24 12:07 am', '2024-03-05T00:07:00.000Z'],
  [{ format: 'D MMM YYYY' }, '5 March 2024', '2024-03-05T00:00:00.000Z'],
  [{ format: 'YYYYMMDD' }, 20240305, '2024-03-05T00:00:00.000Z'],
  [{ zone: 'Europe/Paris' }, '2024-03-05 15:07:09', MOMENT],
  [{ zone: 'Europe/Paris' }, '2024-03-31 03:00', '2024-03-31T01:00:00.000Z'],
  [{ zone: 'Europe/Paris' }, '2024-10-27 02:30', '2024-10-27T00:30:00.000Z'],
  [{ zone: 'Europe/Paris' }, '2024-03-05T14:07:09Z', MOMENT],
])('%j reads %s', (options, value, expected) => {
  expect(new Date(timeParser(options)(value)).toISOString()).toBe(expected);
});

test.each([
  '',
  '03/05/2024',
  '2023-02-29',
  '2024-13-01',
  '2024-01-01 25:00',
  '2024-01-01 13:00 PM',
  1e300,
  null,
  true,
  {},
])('%j is not a time', (value) => {
  expect(timeParser({})(value)).toBeNaN();
});

test('the short way for ISO times agrees with the general one, on impossible times too', () => {
  const digits = (most, width = 2) => fc.nat(most).map((value) => String(value).padStart(width, '0'));
  const parts = fc.tuple(digits(2100, 4), digits(13), digits(32), digits(25), digits(61), digits(61));
  const end = fc.tuple(fc.stringMatching(/^(\.\d{1,9})?$/), fc.constantFrom('', 'Z'));
  for (const parse of [timeParser({}), timeParser({ zone: 'Europe/Paris' })]) {
    const agrees = ([year, month, day, ...clock], ending) => {
      const rest = `T${clock.join(':')}${ending.join('')}`;
      expect(parse(`${year}-${month}-${day}${rest}`)).toBe(parse(`${year}/${month}/${day}${rest}`));
    };
    fc.assert(fc.property(parts, end, agrees), { seed: 1, numRuns: 1000 });
  }
});
