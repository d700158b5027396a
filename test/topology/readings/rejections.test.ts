import { expect, test } from 'vitest';
import { encodeRejection } from '../../../topology/kafka/engine/outputs.js';
import { TestDriver } from '../../support/embedded.js';
import { MINUTE, START_MS } from '../../support/readings.js';

const good = { x: 1, y: 2, t: START_MS, site: 'a' };
const withX = (text) => JSON.stringify(good).replace('"x":1', `"x":${text}`);

test.each([
  ['unparsable', '{"x": 1,'],
  ['unparsable', ''],
  ['unparsable', '42'],
  ['unparsable', Buffer.from([0, 0, 0, 0, 7, 2])],
  ['null-value', 'null'],
  ['missing-feature', { ...good, x: undefined }],
  ['missing-feature', { ...good, x: null }],
  ['missing-feature', { ...good, x: '' }],
  ['missing-feature', { ...good, x: -200 }],
  ['missing-feature', { ...good, x: '-200.0' }],
  ['not-a-number', { ...good, x: 'secret' }],
  ['not-a-number', { ...good, x: '0x10' }],
  ['not-a-number', { ...good, x: 'yes' }],
  ['not-a-number', { ...good, x: [1] }],
  ['not-finite', withX('NaN')],
  ['not-finite', withX('-Infinity')],
  ['not-finite', withX('1e999')],
  ['out-of-range', withX('1e200')],
  ['bad-time', { ...good, t: 'secret' }],
  ['bad-time', { ...good, t: '2024-02-30' }],
  ['bad-time', { ...good, t: undefined }],
  ['future-time', { ...good, t: START_MS + 400 * 86_400_000 + 61 * MINUTE }],
  ['missing-group', { ...good, site: {} }],
  ['too-large', { ...good, site: 'x'.repeat(1001) }],
  ['too-large', '['.repeat(100_000)],
  ['too-large', { ...good, padding: ' '.repeat(200_000) }],
])('rejects as %s, and goes on (case %#)', async (reason, message) => {
  const driver = new TestDriver({
    source: { file: '-', missing: [-200] },
    groupBy: 'site',
    limits: { messageBytes: 150_000 },
  });
  await driver.send([good, message, good]);
  expect(await driver.finish()).toMatchObject([{ count: 2, centroids: [{ position: [1, 2], weight: 2 }] }]);
  expect(driver.rejections).toMatchObject([{ reason, count: 1, origin: { offset: 1 } }]);
  expect(driver.rejections[0].detail).not.toContain('secret');
});

test('a latitude off the globe is rejected', async () => {
  const driver = await new TestDriver({ features: [{ lat: 'x', lon: 'y' }] }).send([{ ...good, x: 91 }]);
  expect(driver.rejections).toMatchObject([
    { reason: 'out-of-range', detail: '"x" is not between -90 and 90 degrees' },
  ]);
});

test('the bad readings of an array are listed once for each reason', async () => {
  const driver = await new TestDriver().send([[good, { y: 1 }, good, 7, { y: 2 }]]);
  expect(driver.rejections).toMatchObject([
    { reason: 'missing-feature', count: 2, indexes: [1, 4] },
    { reason: 'unparsable', count: 1, indexes: [3] },
  ]);
  expect(await driver.finish()).toMatchObject([{ count: 2 }]);
});

test('limits on groups and open panes refuse only the readings beyond them', async () => {
  const driver = new TestDriver({
    groupBy: 'site',
    window: { every: '1m', grace: '1h' },
    limits: { groups: 2, openPanes: 2 },
  });
  await driver.send([
    ...['a', 'b', 'c', 'a'].map((site) => ({ ...good, site })),
    ...[1, 2].map((minute) => ({ ...good, t: START_MS + minute * MINUTE })),
  ]);
  expect(driver.rejections.map(({ reason, origin }) => [reason, origin.offset])).toEqual([
    ['too-many-groups', 2],
    ['too-many-panes', 5],
  ]);
  expect((await driver.finish()).map(({ count }) => count)).toEqual([2, 1, 1]);
});

test.each([
  ['text', Buffer.from('{"é"'), 1],
  ['binary', Buffer.from([0xff, 0, 1]), 1],
  ['text that escapes badly', Buffer.alloc(100_000, 1), 1],
  ['a large message', Buffer.alloc(1_000_001, 'ab'), 11],
])('a rejection keeps every byte of %s, in records that fit', (_, value, parts) => {
  const encoded = encodeRejection('p', {
    reason: 'unparsable',
    detail: '',
    count: 1,
    origin: { line: 1 },
    key: Buffer.from('k'),
    value,
  });
  const records = encoded.map((text) => JSON.parse(text));
  expect(records.map(({ count }) => count)).toEqual([1, ...Array(parts - 1).fill(0)]);
  expect(
    Buffer.concat(records.map((record) => Buffer.from(record.value, record.encoding))).equals(value),
  ).toBe(true);
  expect(Math.max(...encoded.map((text) => Buffer.byteLength(text)))).toBeLessThan(900_000);
});
