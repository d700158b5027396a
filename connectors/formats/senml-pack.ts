// Resolves a SenML pack (RFC 8428) into one wide record for each device and time.
import { entryIn } from '../../common/maps.js';
import { isNotFiniteWord, parseNumber } from './numbers.js';
import { type Container, isContainer } from './paths.js';
import { textOf } from './rows.js';
import { EpochTime } from './time.js';

const VERSION = 10;
/** RFC 9100 adds 16 for a pack with secondary units, which are only names here. */
const WITH_SECONDARY_UNITS = 26;
/** Times under this many seconds count from now. */
const RELATIVE_BELOW = 2 ** 28;

/** A base name or unit is used again for each record, so a long one would multiply the work. */
const MAX_BASE_LENGTH = 1000;

const BASE_TYPES = { bn: 'string', bu: 'string', bt: 'number', bv: 'number', bs: 'number', bver: 'number' };
const VALUE_LABELS = ['v', 'vb', 'vs', 'vd'];

interface Bases {
  bn?: string;
  bu?: string;
  bt?: number;
  bv?: number;
  bs?: number;
  bver?: number;
}

export interface PackContext {
  /** What relative times count from, or NaN. */
  readonly nowMs: number;
  /** The device of names that have none. */
  readonly sender?: () => string | undefined;
  /** A value's full name, its unit and its sum become fields only if they are among these. */
  readonly wanted?: ReadonlySet<string>;
}

export interface ResolvedPack {
  /** In order of time. */
  readonly records: Container[];
  /** One for each entry that could not be used. */
  readonly problems: string[];
}

const SEPARATOR = /[/:._-]/;
/** The colons within such a name do not separate a device from a metric. */
const DEVICE_URN = /^(urn:(?:dev:[^:]+|uuid):[^:/_]+)[:/_]?(.*)$/is;

/** The metric is empty if the name is only a device's. */
function deviceAndMetric(base: string, name: string): [device: string, metric: string] {
  const endsInSeparator = SEPARATOR.test(base.slice(-1));
  if (endsInSeparator) return [base.slice(0, -1), name];
  if (base && name) return [base, SEPARATOR.test(name[0]) ? name.slice(1) : name];
  const whole = base + name;
  const urn = DEVICE_URN.exec(whole);
  if (urn) return [urn[1], urn[2]];
  const cut = Math.max(whole.lastIndexOf('/'), whole.lastIndexOf(':'));
  return cut < 0 ? [base, name] : [whole.slice(0, cut), whole.slice(cut + 1)];
}

/** Some devices quote their numbers, and a bare NaN has been parsed as text. What is no number stays as it is. */
function plus(base: number | undefined, value: unknown): unknown {
  if (!base) return value;
  const number = typeof value === 'string' && !isNotFiniteWord(value) ? parseNumber(value) : value;
  return typeof number === 'number' && !Number.isNaN(number) ? base + number : value;
}

/** Carries an entry's base fields forward. Says why not, if that leaves the meaning of the pack in doubt. */
function takeBases(entry: Container, bases: Bases, isFirst: boolean): string | undefined {
  for (const label in entry) {
    if (label.endsWith('_')) return 'it has a label that ends in "_", which a reader must understand';
    if (label[0] !== 'b' || !Object.hasOwn(BASE_TYPES, label) || entry[label] === null) continue;
    const type = BASE_TYPES[label as keyof Bases];
    if (typeof entry[label] !== type) return `"${label}" is not a ${type}`;
    if (type === 'string' && (entry[label] as string).length > MAX_BASE_LENGTH)
      return `"${label}" is longer than ${MAX_BASE_LENGTH} characters`;
    if (label === 'bver') {
      const version = entry.bver as number;
      if (version > VERSION && version !== WITH_SECONDARY_UNITS)
        return `its version is newer than ${VERSION}`;
      if (!isFirst && version !== (bases.bver ?? VERSION)) return 'its records differ in version';
    }
    (bases as Container)[label] = entry[label];
  }
  return undefined;
}

/** The resolved pack, or why none of it can be used. */
export function resolvePack(pack: readonly unknown[], context: PackContext): ResolvedPack | string {
  const bases: Bases = {};
  const problems: string[] = [];
  const byTime = new Map<number, Map<string, Container>>();
  const { nowMs, wanted } = context;

  function add(entry: Container): string | undefined {
    const [name, unit, offset] = [entry.n ?? '', entry.u ?? bases.bu, entry.t ?? 0];
    const labels = VALUE_LABELS.filter((label) => entry[label] !== undefined);
    const given = labels.filter((label) => entry[label] !== null);
    const hasOwnValue = labels.length > 0 || entry.s !== undefined;
    // It only sets base fields.
    if (!hasOwnValue && (entry.n ?? entry.t ?? entry.u) === undefined) return undefined;
    if (typeof name !== 'string') return '"n" is not a string';
    if (typeof offset !== 'number') return '"t" is not a number';
    if (given.length > 1) return 'it has more than one value';
    const fullName = (bases.bn ?? '') + name;
    if (fullName === '') return 'it has no name';

    const sum = entry.s === undefined ? bases.bs : plus(bases.bs, entry.s);
    let value: unknown = hasOwnValue ? sum : (bases.bv ?? sum);
    if (given[0] === 'v') value = plus(bases.bv, entry.v);
    else if (given[0] === 'vd')
      value = { $bytes: Buffer.from(String(textOf(entry.vd)), 'base64url').toString('hex') };
    else if (given.length > 0) value = entry[given[0]];
    else if (labels.length > 0) value = entry.s === undefined || entry.s === null ? null : sum;
    if (value === undefined) return 'it has no value';

    const [owner, own] = deviceAndMetric(bases.bn ?? '', name);
    const metric = own || (typeof unit === 'string' && unit) || 'value';
    const seconds = (bases.bt ?? 0) + offset;
    const record = entryIn(
      entryIn(byTime, seconds, () => new Map<string, Container>()),
      owner,
      () => emptyRecord(owner || context.sender?.(), seconds, nowMs),
    );
    if (metric !== 'device' && metric !== 'time') record[metric] = value;
    if (own !== fullName && wanted?.has(fullName)) record[fullName] = value;
    if (wanted?.has(`${metric}.unit`)) record[`${metric}.unit`] = unit;
    const isSumApart = given.length > 0 && entry.s !== undefined;
    if (isSumApart || wanted?.has(`${metric}.sum`)) record[`${metric}.sum`] = sum;
    return undefined;
  }

  for (const [at, entry] of pack.entries()) {
    const isObject = isContainer(entry) && !Array.isArray(entry);
    const doubt = isObject ? takeBases(entry, bases, at === 0) : undefined;
    if (doubt) return doubt;
    const problem = isObject ? add(entry) : 'it is not an object';
    if (problem) problems.push(problem);
  }
  const records = [...byTime].sort(([a], [b]) => a - b).flatMap(([, byDevice]) => [...byDevice.values()]);
  return { records, problems };
}

/** It has no prototype, so that any name is only a name. */
function emptyRecord(device: string | undefined, seconds: number, nowMs: number): Container {
  const record = Object.create(null) as Container;
  if (device !== undefined) record.device = device;
  if (seconds >= RELATIVE_BELOW) record.time = new EpochTime(seconds);
  else if (!Number.isNaN(nowMs)) record.time = new Date(nowMs + Math.round(1000 * seconds));
  return record;
}
