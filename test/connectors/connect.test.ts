import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { jsonFormat } from '../../connectors/formats/text-formats.js';
import { tempFile } from '../support/cli.js';
import { decoding, fixture, fixturePath, LIMITS, meansOf } from '../support/formats.js';
import { mutationsOf } from '../support/mutations.js';

const RUNS = Number(process.env.FUZZ_RUNS ?? 100);
const reading = (fields) => decoding({ format: 'auto' }, fields);
const linesOf = (name) => String(fixture(name)).trim().split('\n');
const decimal = (scale) => ({ name: 'org.apache.kafka.connect.data.Decimal', parameters: { scale } });

describe("decimals from Kafka Connect's JsonConverter", () => {
  const paths = ['temp', 'free', 'list.1', 'named.a', 'pairs.0.1'].map((path) => `payload.after.${path}`);
  const others = ['before.temp', 'after.list.0', 'after.raw'].map((path) => `payload.${path}`);

  it.each(linesOf('connect.jsonl').map((line) => [JSON.parse(line).payload.text, line]))(
    'reads %s',
    (text, line) => {
      const value = text === '9007199254740993' ? text : Number(text);
      expect(reading([...paths, ...others])(line)).toEqual([
        [...paths.map(() => value), value < 0 ? value : undefined, null, 'AM0='],
      ]);
      expect(jsonFormat.open({}).parse(Buffer.from(line), LIMITS).payload.after.temp).toBe(value);
      expect(reading(['body.payload.after.temp'])(JSON.stringify({ body: line }))).toEqual([[value]]);
    },
  );

  it('reads those that it wrote as numbers', () => {
    expect(linesOf('connect-numeric.jsonl').flatMap((line) => reading(paths)(line))).toEqual(
      [20.5, -0.001].map((value) => paths.map(() => value)),
    );
  });

  it.each(['after.temp', 'after.free'])('names the way out for %s with no schema', async (field) => {
    const text = `${fixture('connect-no-schema.jsonl')}{"after":{"temp":"high","free":"high"}}\n{"after":{"temp":1,"free":1}}`;
    const hinted = expect.stringMatching('not-a-number.*decimal.format=NUMERIC');
    const { rejections } = await meansOf(tempFile('a.jsonl', text), [field]);
    expect(rejections).toEqual([hinted, hinted, `3 not-a-number: "${field}" is not a number`]);
  });

  it('runs a file of them', async () => {
    const source = { where: 'abs(payload.after.free) < 100' };
    const { means } = await meansOf(fixturePath('text-formats/connect.jsonl'), ['payload.after.temp'], {
      source,
    });
    expect(means).toEqual([[4, expect.closeTo((20.5 - 0.001 + 1.28) / 4, 5)]]);
  });

  it('gives the nearest float for any digits and scale', () => {
    const read = reading(['payload']);
    const property = fc.property(
      fc.integer({ min: 1, max: 20 }),
      fc.bigInt(),
      fc.integer({ min: 1, max: 40 }),
      (length, any, scale) => {
        const payload = Buffer.from(
          BigInt.asUintN(8 * length, any)
            .toString(16)
            .padStart(2 * length, '0'),
          'hex',
        ).toString('base64');
        const unscaled = BigInt.asIntN(8 * length, any);
        const digits = String(unscaled < 0 ? -unscaled : unscaled).padStart(scale, '0');
        const written = `${unscaled < 0 ? '-' : ''}${digits.slice(0, -scale)}.${digits.slice(-scale)}`;
        expect(read(JSON.stringify({ schema: decimal(String(scale)), payload }))).toEqual([
          [Number(written)],
        ]);
      },
    );
    fc.assert(property, { seed: 1, numRuns: RUNS });
  });

  it('leaves alone what is no decimal, and survives damage', () => {
    const cases = [
      [decimal('x'), 'AM0='],
      [decimal('1'), ''],
      [decimal('1'), 'A!'],
      [decimal('1'), 'AAAA'.repeat(200)],
      ['v2', 'AM0='],
      [{ fields: [null, 1] }, 'AM0='],
    ];
    for (const [schema, payload] of cases)
      expect(reading(['payload'])(JSON.stringify({ schema, payload }))).toEqual([[payload]]);
    const read = reading(paths);
    for (const bytes of mutationsOf(linesOf('connect.jsonl')[1], RUNS)) expect(read(bytes)).toHaveLength(1);
  });
});
