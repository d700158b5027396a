// JSON may hold anything where the schema has a list or a message, so nothing here trusts a type.
import { createHash } from 'node:crypto';
import { numberOf } from '../numbers.js';
import { opaqueOf } from '../opaque.js';
import { type Container, isContainer } from '../paths.js';

export const objectOf = (value: unknown): Container => (isContainer(value) ? value : {});

export const objectsIn = (list: unknown): Container[] =>
  Array.isArray(list) ? list.filter(isContainer) : [];

/** JSON writes 64-bit integers, NaN and the infinities as text. An integer stays text if a number cannot hold it. */
export function numberIn(value: unknown): number | string | undefined {
  if (typeof value === 'number') return value;
  if (typeof value !== 'string' && typeof value !== 'bigint') return undefined;
  const [text, number] = [String(value), numberOf(value)];
  if (Number.isNaN(number)) return text === 'NaN' ? NaN : text;
  return /^-?\d+$/.test(text) && !Number.isSafeInteger(number) ? text : number;
}

function plainValue(given: unknown): unknown {
  const { stringValue, boolValue, intValue, doubleValue, arrayValue, kvlistValue, bytesValue } =
    objectOf(given);
  if (arrayValue) return objectsIn(objectOf(arrayValue).values).map(plainValue);
  if (kvlistValue) return Object.fromEntries(entriesOf(objectOf(kvlistValue).values));
  if (typeof bytesValue === 'string') return opaqueOf(Buffer.from(bytesValue, 'base64'));
  if (Buffer.isBuffer(bytesValue)) return opaqueOf(bytesValue);
  return stringValue ?? boolValue ?? numberIn(intValue ?? doubleValue) ?? null;
}

type Entry = [name: string, value: unknown];

function entriesOf(list: unknown): Entry[] {
  return objectsIn(list)
    .flatMap(({ key, value }): Entry[] => (typeof key === 'string' && key ? [[key, plainValue(value)]] : []))
    .sort(([a], [b]) => (a === b ? 0 : a < b ? -1 : 1));
}

export interface Attributes {
  /** Only the wanted ones. */
  readonly entries: readonly Entry[];
  /** Names them all, as  a=1,b=2. */
  readonly label: string;
}

/** Three labels make a series, which must be short enough to name a device. */
const MAX_LABEL_LENGTH = 300;
const HASH_LENGTH = 16;

const spelled = (value: unknown): string =>
  typeof value === 'string' && /^[^,="]+$/.test(value) ? value : JSON.stringify(value);

export function attributesOf(owner: unknown, isWanted: (name: string) => boolean): Attributes {
  const entries = entriesOf(objectOf(owner).attributes);
  let label = entries.map(([name, value]) => `${spelled(name)}=${spelled(value)}`).join();
  if (label.length > MAX_LABEL_LENGTH) {
    const hash = createHash('sha256').update(label).digest('base64url').slice(0, HASH_LENGTH);
    label = `${label.slice(0, MAX_LABEL_LENGTH - HASH_LENGTH - 1).replace(/[\uD800-\uDBFF]$/, '')}#${hash}`;
  }
  return { entries: entries.filter(([name]) => isWanted(name)), label };
}
