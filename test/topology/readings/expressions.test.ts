import fc from 'fast-check';
import { expect, test } from 'vitest';
import { BarycastError } from '../../../common/errors.js';
import { cli, tempFile } from '../../support/cli.js';
import { shape, shapedPipeline } from '../../support/shaping.js';

const record = {
  volts: 230,
  amps: '2.5',
  zero: 0,
  name: 'pump',
  path: 'site/a/7',
  on: 'ON',
  off: false,
  code: -999,
  none: 'none',
  'odd name': 3,
  'PM2.5': 4,
  fields: { rpm: 1500 },
  levels: [7, 8],
  id: '007',
  huge: '9007199254740993',
};
const derive = (value, message = record) =>
  shape({ source: { missing: [-999] }, features: [{ name: 'result', value }] }, [message]);

test.each([
  ['volts * amps / 1000', 0.575],
  ['1 + 2 * 3 - -4', 11],
  ['(1 + 2) * 3 % 5', 4],
  ['2 ** 3 ** 2', 512],
  ['amps + amps', 5],
  ['fields.rpm * 2', 3000],
  ['levels[1] - levels[0]', 1],
  ['field("odd name") + field("PM2.5")', 7],
  ['abs(-3) + sqrt(16) + log(exp(2))', 9],
  ['min(volts, 3, amps) + max(volts, 1)', 232.5],
  ['split(path, "/", 2) * 2', 14],
  ['split(path, "/", -2) == "a"', 1],
  ['on + off', 1],
  ['on == true && !off', 1],
  ['name == "pump" && fields.rpm > 0', 1],
  ['name != "pump" || volts <= 229', 0],
  ['name == 5', 0],
  ['id == 7', 1],
  ['id == "7"', 0],
  ['huge == "9007199254740992"', 0],
  ['amps < 10', 1],
  ['none == "none"', 1],
  ['has(absent) || has(code) || has(none)', 0],
  ['has(absent) ? absent : volts', 230],
  ['absent > 0 && zero > 0', 0],
  ['absent > 0 || volts > 0', 1],
  ['zero != 0 && 1 / zero > 2', 0],
  ['0 - 999', -999],
])('%s is %d', (text, expected) => {
  expect(derive(text).features).toEqual([[expected]]);
});

test.each([
  ['volts / zero', 'not-finite', 'divides by zero'],
  ['volts % zero', 'not-finite', 'divides by zero'],
  ['min(1, volts / zero)', 'not-finite', 'divides by zero'],
  ['1 / (1 / zero)', 'not-finite', 'divides by zero'],
  ['sqrt(0 - volts)', 'not-finite', 'NaN or infinite'],
  ['log(zero)', 'not-finite', 'NaN or infinite'],
  ['absent * 0', 'missing-feature', '"absent" is missing'],
  ['absent ** 0', 'missing-feature', '"absent" is missing'],
  ['!absent', 'missing-feature', '"absent" is missing'],
  ['absent != 1', 'missing-feature', '"absent" is missing'],
  ['absent > 0 && volts > 0', 'missing-feature', '"absent" is missing'],
  ['code * 2', 'missing-feature', '"code" is missing'],
  ['volts > 0 ? code : 1', 'missing-feature', '"code" is missing'],
  ['volts > "abc"', 'not-a-number', 'compares a number with text'],
  ['name * 2', 'not-a-number', '"name" is not a number'],
  ['split(path, "/", 3)', 'missing-feature', 'no such part'],
  ['constructor', 'missing-feature', 'is missing'],
  ['fields.__proto__.constructor.length', 'missing-feature', 'is missing'],
  ['levels.length', 'missing-feature', 'is missing'],
  ['name.length', 'missing-feature', 'is missing'],
])('%s rejects the reading as %s', (text, reason, detail) => {
  const { features, rejections } = derive(text);
  expect(features).toEqual([]);
  expect(rejections).toMatchObject([{ reason, count: 1, detail: expect.stringContaining(detail) }]);
  expect(rejections[0].detail).toContain('"result"');
});

test('a fault of one reading does not stick to the next', () => {
  const { features, rejections } = shape(
    { source: { where: 'a > 0 || b > 0' }, features: [{ name: 'r', value: 'a / b' }] },
    [{ b: 1 }, { a: 1, b: 0 }, { a: 4, b: 2 }, { a: -1 }, { a: 6, b: 2 }],
  );
  expect(features).toEqual([[2], [3]]);
  expect(rejections.map(({ detail }) => detail)).toEqual([
    '"a" is missing, and the feature "r" needs it',
    'the feature "r" divides by zero',
    '"b" is missing, and source.where needs it',
  ]);
});

test('a derived feature may use an earlier one, and replace the field of its own name', () => {
  const features = [
    { name: 'volts', value: 'volts / 10' },
    { name: 'twice', value: 'volts * 2' },
    { name: 'raw', value: 'field("volts")' },
  ];
  expect(shape({ features }, [record]).features).toEqual([[23, 46, 230]]);
});

test.each([
  ['volts *', 'Expected expression after * at character 8'],
  ['name = "pump"', 'To compare, write =='],
  ['a > 1 and b > 1', 'Join conditions with &&'],
  ['sqr(volts)', 'Did you mean "sqrt"?'],
  ['constructor.constructor("x")()', 'no field'],
  ['eval("1")', 'not a function'],
  ['toString(1)', 'not a function'],
  ['a[b]', 'only a number or quoted text'],
  ['-a ** 2', 'a sign before a power'],
  ['a ^ 2', 'Did you mean **?'],
  ['0 < a < 5', 'chains comparisons'],
  ['a == null', 'has(name)'],
  ['"odd name" * 2', 'field("name")'],
  ['rms(a)', 'a duration in quotes'],
  ['rms(a, 30)', 'a duration in quotes'],
  ['abs(1, 2)', 'takes 1'],
  [`${'-'.repeat(500)}a`, 'nested'],
  ['('.repeat(1999), 'not an expression'],
])('%s is refused when the file is loaded', (value, problem) => {
  expect(() => shapedPipeline({ features: ['x', { name: 'y', value }] })).toThrow(/^features\[1\]\.value /);
  expect(() => shapedPipeline({ features: [{ name: 'y', value }] })).toThrow(problem);
});

test('a wrong expression exits 2, with its line', async () => {
  const path = tempFile(
    'p.yaml',
    'source:\n  file: in.csv\n  where: rpm >\nfeatures: [x]\noperator: { method: bico, k: 1 }\n',
  );
  const { code, stderr } = await cli(['run', path]);
  expect(code).toBe(2);
  expect(stderr).toContain(
    'p.yaml:3: source.where is not an expression: Expected expression after > at character 6',
  );
});

test('any text is either refused, or gives each record a reading or a rejection', () => {
  const words = [
    'volts',
    'zero',
    'name',
    'absent',
    'fields',
    'levels',
    '$key',
    '__proto__',
    '.',
    '[',
    ']',
    '(',
    ')',
    '(',
    ')',
    ',',
    '"30s"',
    '"/"',
    '0',
    '1',
    '1e999',
    'true',
    '?',
    ':',
    '!',
    '-',
    '+',
    '*',
    '/',
    '**',
    '==',
    '<',
    '&&',
    '||',
    'min(',
    'rms(',
    'diff(',
    'split(',
    'has(',
    'field(',
  ];
  let accepted = 0;
  fc.assert(
    fc.property(fc.array(fc.constantFrom(...words), { minLength: 1, maxLength: 7 }), (parts) => {
      let found;
      try {
        found = derive(parts.join(' '));
      } catch (error) {
        return error instanceof BarycastError && error.code === 'CONFIG';
      }
      accepted++;
      return (
        found.features.length + found.rejections.length === 1 && found.features.flat().every(Number.isFinite)
      );
    }),
    { seed: 1, numRuns: 3000 },
  );
  expect(accepted).toBeGreaterThan(100);
});

test('arithmetic gives the bits that JavaScript gives', () => {
  const apply = { '+': (a, b) => a + b, '-': (a, b) => a - b, '*': (a, b) => a * b, '/': (a, b) => a / b };
  const { tree } = fc.letrec((tie) => ({
    tree: fc.oneof(
      { maxDepth: 4 },
      fc.constantFrom(['volts', 230], ['amps', 2.5], ['0.1', 0.1], ['zero', 0]),
      fc
        .tuple(tie('tree'), fc.constantFrom(...Object.keys(apply)), tie('tree'))
        .map(([[left, a], name, [right, b]]) => [
          `(${left} ${name} ${right})`,
          name === '/' && b === 0 ? NaN : apply[name](a, b),
        ]),
    ),
  }));
  fc.assert(
    fc.property(
      tree,
      ([text, value]) => void expect(derive(text).features).toEqual(Number.isNaN(value) ? [] : [[value]]),
    ),
    { seed: 1, numRuns: 300 },
  );
});
