import { readFileSync } from 'node:fs';
import { expect } from 'vitest';
import { projectPath } from '../../tools/project.js';
import { mutationsOf } from './mutations.js';

export const LIMITS = { messageBytes: 1 << 20, depth: 64, arrayLength: 1000 };
/** FUZZ_RUNS=200000 makes a long run. */
const MUTATIONS = Number(process.env.FUZZ_RUNS ?? 300);

export const fixturePath = (name) => projectPath(`test/fixtures/binary/${name}`);
/** What tools/fixtures/binary had another writer make. */
export const fixture = (name) => JSON.parse(readFileSync(fixturePath(`${name}.json`), 'utf8'));
export const hex = (text) => Buffer.from(text, 'hex');
export const READING_PROTO = fixturePath('plant/reading.proto');

/** A message's rows, with "reason: detail" for a rejection and "left out" for one that is left out. */
export function rowsOf(decode, bytes, more = {}) {
  const seen = [];
  decode(Buffer.concat([Buffer.of(9), bytes, Buffer.of(9)]), 1, bytes.length + 1, {
    row: (values) => seen.push([...values]),
    unreadable: (reason, detail) => seen.push(`${reason}: ${detail}`),
    leaveOut: () => seen.push('left out'),
    ...more,
  });
  return seen;
}

/** No damage makes `read` throw, or give both rows and a rejection. Some damage is found, and some is not. */
export function fuzz(bytes, read) {
  const kinds = new Set();
  for (const damaged of mutationsOf(bytes, MUTATIONS)) {
    const seen = new Set(read(damaged).map((row) => typeof row));
    if (seen.size > 1) expect.fail(`Both read and rejected: ${damaged.toString('hex')}`);
    for (const kind of seen) kinds.add(kind);
  }
  expect(kinds).toEqual(new Set(['object', 'string']));
}

export function varint(number) {
  const bytes = [];
  for (; number >= 128; number = Math.floor(number / 128)) bytes.push(128 + (number % 128));
  return Buffer.of(...bytes, number);
}

/** A Protobuf field that holds text, bytes or a message. */
export function sized(number, ...parts) {
  const body = Buffer.concat(parts.map((part) => Buffer.from(part)));
  return Buffer.concat([varint(8 * number + 2), varint(body.length), body]);
}

export const whole = (number, value) => Buffer.concat([varint(8 * number), varint(value)]);
