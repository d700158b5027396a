import { BarycastError } from '../../common/errors.js';
import { formatOf, formatOfRegistered, FORMATS, type MessageFormat } from './formats.js';
import { FRAME_BYTES, type SchemaId, schemaIdOf } from './framing.js';
import { type DecodeLimits, type Decoder, type FieldRef, refusing } from './rows.js';
import type { RegisteredSchema, SchemaRegistry } from './schema-registry.js';
import { jsonFormat } from './text-formats.js';

const MAX_CACHED = 10_000;
/** How long an id that the registry did not know is taken to be unknown. */
const UNKNOWN_FOR_MS = 10_000;

/** Text never starts with one of the first few control characters. */
const unlessBinary =
  (readText: Decoder): Decoder =>
  (bytes, start, end, sink) =>
    bytes[start] < 9
      ? sink.unreadable('unparsable', 'has no schema id in front or in a header')
      : readText(bytes, start, end, sink);

/** Reads each framed message with the schema that wrote it, picking fields by name. */
export class FramedDecoder {
  private readonly known = new Map<string, { decode: Decoder; untilMs: number }>();

  /** For messages with no frame. */
  private readonly readUnframed: Decoder;

  constructor(
    private readonly registry: SchemaRegistry,
    private readonly fields: readonly FieldRef[],
    private readonly limits: DecodeLimits,
    private readonly options: MessageFormat,
  ) {
    this.readUnframed =
      formatOf(options).registered?.unframed?.(fields, limits, options) ??
      unlessBinary(jsonFormat.open(options).decoder(fields, limits));
  }

  /** For each of `ids`, a decoder of the data behind it. Throws KafkaTrouble while the registry is away. */
  async decodersOf(ids: Iterable<SchemaId>, topic: string): Promise<Map<SchemaId, Decoder>> {
    const decoders = new Map<SchemaId, Decoder>();
    for (const id of ids) {
      // One id may mean two schemas, if the topics' subjects are in different contexts.
      const key = `${id} ${topic}`;
      let entry = this.known.get(key);
      if (!entry || entry.untilMs < Date.now()) {
        const schema = await this.registry.schema(id, topic);
        if (this.known.size >= MAX_CACHED) this.known.clear();
        this.known.set(
          key,
          (entry = {
            decode: this.compile(id, schema),
            untilMs: schema ? Infinity : Date.now() + UNKNOWN_FOR_MS,
          }),
        );
      }
      decoders.set(id, entry.decode);
    }
    return decoders;
  }

  /** A decoder of whole messages, whose frames name only the schemas of `decoders`. */
  byFrame(decoders: ReadonlyMap<SchemaId, Decoder>): Decoder {
    return (bytes, start, end, sink) => {
      const decode = decoders.get(schemaIdOf(bytes, start, end - start));
      if (decode) decode(bytes, start + FRAME_BYTES, end, sink);
      else this.readUnframed(bytes, start, end, sink);
    };
  }

  private compile(id: SchemaId, schema: RegisteredSchema | undefined): Decoder {
    if (!schema) return refusing(`the registry has no schema ${id}`);
    const format = formatOfRegistered(schema);
    if (!format) {
      const titles = Object.values(FORMATS).flatMap(({ title, registered }) => (registered ? title : []));
      return refusing(`schema ${id} is neither ${titles.sort().join(' nor ')}`);
    }
    try {
      return format.registered!.open(schema, this.options).decoder(this.fields, this.limits);
    } catch (error) {
      const why = error instanceof BarycastError ? `: ${error.message}` : '';
      const verdict = why.startsWith(': source.')
        ? 'does not suit the pipeline'
        : `is not valid ${format.title}`;
      return refusing(`schema ${id} ${verdict}${why}`);
    }
  }
}
