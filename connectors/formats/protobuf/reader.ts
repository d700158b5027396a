// From Protobuf's bytes to plain data. Unlike protobufjs's decoder it keeps to the limits, refuses a field of the wrong
// wire type, and generates no code from a schema that came over the network.
import { tooManyItems } from '../json-text.js';
import { opaqueOf } from '../opaque.js';
import type { DecodeLimits, Unreadable } from '../rows.js';
import {
  FIXED_32,
  FIXED_64,
  GROUP_END,
  GROUP_START,
  type MessageField,
  type MessageType,
  SIZED,
  VARINT,
} from './message-type.js';

/** Thrown while reading a message, and caught by its decoder. */
export class ProtobufFault extends Error {
  constructor(
    readonly reason: Unreadable,
    detail: string,
  ) {
    super(detail);
  }
}

/** What `read` gives, or the fault that it throws. */
export function orFault<Value>(read: () => Value): Value | ProtobufFault {
  try {
    return read();
  } catch (error) {
    if (error instanceof ProtobufFault) return error;
    throw error;
  }
}

type Fields = Record<string, unknown>;

/** Two bytes make a message with all its zeros, so the fields of all messages within one are limited too. */
export const mostFields = ({ arrayLength }: DecodeLimits): number => Math.max(100_000, 8 * arrayLength);

export const tooManyFields = (limits: DecodeLimits): ProtobufFault =>
  new ProtobufFault('too-large', `more fields in all than limits.arrayLength allows (${mostFields(limits)})`);

export interface ReaderOptions {
  /** What a fault says that the bytes are not. */
  readonly mismatch?: string;
  /** Gives bytes as a view of the message, and not as `Opaque`. */
  readonly keepsBytes?: boolean;
}

export class ProtobufReader {
  private bytes: Buffer = Buffer.alloc(0);
  private at = 0;
  /** Of the innermost message or packed list. */
  private end = 0;
  /** The halves of the last 64 bits that were read. */
  private low = 0;
  private high = 0;
  private depth = 0;
  private itemsLeft = 0;
  private fieldsLeft = 0;
  private hasKnownField = false;

  constructor(
    private readonly limits: DecodeLimits,
    private readonly options: ReaderOptions = {},
  ) {}

  /** Throws a ProtobufFault. */
  read(type: MessageType, bytes: Buffer, start = 0, end = bytes.length): Fields {
    [this.bytes, this.at, this.end, this.depth] = [bytes, start, end, 0];
    this.itemsLeft = this.limits.arrayLength;
    this.fieldsLeft = mostFields(this.limits);
    this.hasKnownField = false;
    const fields = this.message(type, undefined, 0);
    // Much that is not this message parses as unknown fields, and would be a reading of zeros.
    return this.hasKnownField || start === end ? fields : this.mismatch();
  }

  private mismatch(): never {
    throw new ProtobufFault('unparsable', this.options.mismatch ?? 'does not match its Protobuf schema');
  }

  private take(length: number): number {
    if (length > this.end - this.at) this.mismatch();
    return (this.at += length) - length;
  }

  /** Returns the low 32 bits, unsigned. */
  private varint(): number {
    let [low, high] = [0, 0];
    for (let shift = 0; shift < 70; shift += 7) {
      const byte = this.bytes[this.take(1)];
      if (shift < 32) low |= (byte & 127) << shift;
      if (shift >= 28) high |= shift === 28 ? (byte & 127) >> 4 : (byte & 127) << (shift - 32);
      if (byte >= 128) continue;
      this.high = high;
      return (this.low = low >>> 0);
    }
    return this.mismatch();
  }

  /** A tag or a length. */
  private size(): number {
    const size = this.varint();
    return this.high === 0 ? size : this.mismatch();
  }

  /** A bigint only where a number could not hold it. */
  private wide(isSigned: boolean): number | bigint {
    const high = isSigned ? this.high | 0 : this.high >>> 0;
    const value = high * 2 ** 32 + this.low;
    return Number.isSafeInteger(value) ? value : (BigInt(high) << 32n) + BigInt(this.low);
  }

  /** Narrows the reader to the sized stretch that follows, and returns the end to go back to. */
  private enter(): number {
    const [outer, size] = [this.end, this.size()];
    if (size > outer - this.at) this.mismatch();
    this.end = this.at + size;
    return outer;
  }

  /** Reads to the end, or to the end of group number `group`. A message that comes in parts is merged into `earlier`. */
  private message(type: MessageType | undefined, earlier: Fields | undefined, group: number): Fields {
    if (++this.depth > this.limits.depth)
      throw new ProtobufFault('too-large', `nested deeper than limits.depth (${this.limits.depth})`);
    if (!earlier && (this.fieldsLeft -= type?.fields.length ?? 0) < 0) throw tooManyFields(this.limits);
    const fields = earlier ?? { ...type?.empty };
    while (group > 0 || this.at < this.end) {
      const tag = this.size();
      const [number, wireType] = [tag >>> 3, tag & 7];
      if (number === 0) this.mismatch();
      if (wireType === GROUP_END && number === group) break;
      const field = type?.byNumber.get(number);
      if (field) this.field(field, wireType, fields, type!.empty);
      else this.skip(number, wireType);
    }
    this.depth--;
    return fields;
  }

  private skip(number: number, wireType: number): void {
    if (wireType === VARINT) this.varint();
    else if (wireType === SIZED) this.take(this.size());
    else if (wireType === FIXED_64 || wireType === FIXED_32) this.take(wireType === FIXED_64 ? 8 : 4);
    else if (wireType === GROUP_START) this.message(undefined, undefined, number);
    else this.mismatch();
  }

  private field(field: MessageField, wireType: number, fields: Fields, empty: Fields): void {
    const { name, shape } = field;
    this.hasKnownField = true;
    const isPacked = wireType !== field.wireType;
    if (isPacked && (wireType !== SIZED || shape !== 'list' || field.type)) this.mismatch();
    if (shape === 'single') {
      fields[name] = this.value(field, fields[name]);
      for (const rival of field.rivals) fields[rival] = undefined;
      return;
    }
    if (fields[name] === empty[name]) fields[name] = shape === 'list' ? [] : Object.create(null);
    if (shape === 'map') {
      const { key, value } = this.item(field) as Fields;
      (fields[name] as Fields)[String(key)] = value;
      return;
    }
    const items = fields[name] as unknown[];
    if (!isPacked) return void items.push(this.item(field));
    const outer = this.enter();
    while (this.at < this.end) items.push(this.item(field));
    this.end = outer;
  }

  private item(field: MessageField): unknown {
    if (--this.itemsLeft < 0) throw new ProtobufFault('too-large', tooManyItems(this.limits));
    return this.value(field, undefined);
  }

  private value(field: MessageField, earlier: unknown): unknown {
    const { bytes } = this;
    const { kind } = field;
    switch (kind) {
      case 'double':
        return bytes.readDoubleLE(this.take(8));
      case 'float':
        return bytes.readFloatLE(this.take(4));
      case 'string':
        return bytes.toString('utf8', this.take(this.size()), this.at);
      case 'message':
      case 'group': {
        const type = field.type!;
        const outer = kind === 'group' ? this.end : this.enter();
        const merged = type.wellKnown ? undefined : (earlier as Fields | undefined);
        const fields = this.message(type, merged, kind === 'group' ? field.number : 0);
        this.end = outer;
        return type.wellKnown ? type.wellKnown.read(fields) : fields;
      }
      case 'int32':
        return this.varint() | 0;
      case 'uint32':
        return this.varint();
      case 'sint32':
        return (this.varint() >>> 1) ^ -(this.low & 1);
      case 'bool':
        return this.varint() !== 0 || this.high !== 0;
      case 'enum':
        return field.symbols!.get(this.varint() | 0) ?? this.low | 0;
      case 'int64':
      case 'uint64':
        this.varint();
        return this.wide(kind === 'int64');
      case 'sint64': {
        const sign = -(this.varint() & 1);
        this.low = (((this.low >>> 1) | (this.high << 31)) ^ sign) >>> 0;
        this.high = (this.high >>> 1) ^ sign;
        return this.wide(true);
      }
      case 'fixed32':
        return bytes.readUInt32LE(this.take(4));
      case 'sfixed32':
        return bytes.readInt32LE(this.take(4));
      case 'fixed64':
      case 'sfixed64':
        this.low = bytes.readUInt32LE(this.take(4));
        this.high = bytes.readInt32LE(this.take(4));
        return this.wide(kind === 'sfixed64');
      case 'bytes': {
        const view = bytes.subarray(this.take(this.size()), this.at);
        return this.options.keepsBytes ? view : opaqueOf(view);
      }
    }
  }
}
