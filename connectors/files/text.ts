import { isUtf8 } from 'node:buffer';
import { createReadStream } from 'node:fs';
import { Readable, pipeline } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { BarycastError, messageOf } from '../../common/errors.js';
import { avroContainerAsJsonLines, isAvroContainer } from './avro-container.js';
import { GuessingDecoder } from './guessing-decoder.js';
import { STANDARD_INPUT } from './standard-input.js';

export interface TextSource {
  readonly path: string;
  readonly encoding?: string;
  /** Read in place of the path. */
  readonly stream?: Readable;
  /** Told the number of bytes read so far, before any decompression. */
  readonly onBytes?: (total: number) => void;
  /** Told of a guess that the user should check. */
  readonly onWarning?: (message: string) => void;
  /** The way out when the text is not valid in its encoding, for a file that `source.encoding` does not govern. */
  readonly encodingAdvice?: string;
}

/** For a file that has no setting for its encoding: UTF-8, or as a byte-order mark says. */
export const UNICODE_ONLY = { encoding: 'utf-8', encodingAdvice: 'Save it as UTF-8.' } as const;

export function displayName(path: string): string {
  return path === STANDARD_INPUT ? 'standard input' : path;
}

/** Reads until `isEnough`, and returns what it read with a stream that starts from the beginning again. */
export async function peek<T>(
  source: AsyncIterable<T>,
  isEnough: (head: T[]) => boolean,
): Promise<{ head: T[]; whole: AsyncIterable<T> }> {
  const iterator = source[Symbol.asyncIterator]();
  const head: T[] = [];
  while (!isEnough(head)) {
    const next = await iterator.next();
    if (next.done) break;
    head.push(next.value);
  }
  async function* whole(): AsyncGenerator<T> {
    try {
      yield* head;
      yield* { [Symbol.asyncIterator]: () => iterator };
    } finally {
      await iterator.return?.();
    }
  }
  return { head, whole: whole() };
}

async function peekBytes(
  source: AsyncIterable<Buffer>,
): Promise<{ start: Buffer; whole: AsyncIterable<Buffer> }> {
  const { head, whole } = await peek(source, (chunks) => Buffer.concat(chunks).length >= 4);
  return { start: Buffer.concat(head), whole };
}

async function* rawBytes({ path, stream, onBytes }: TextSource): AsyncGenerator<Buffer> {
  let total = 0;
  for await (const chunk of stream ?? (path === STANDARD_INPUT ? process.stdin : createReadStream(path))) {
    const bytes = typeof chunk === 'string' ? Buffer.from(chunk) : (chunk as Buffer);
    onBytes?.((total += bytes.length));
    yield bytes;
  }
}

/** What the bytes mark themselves as, if anything. */
function markedEncoding(start: Buffer): string | undefined {
  const mark = start.toString('hex', 0, 3);
  if (mark === 'efbbbf') return 'utf-8';
  if (mark.startsWith('fffe') || (start[1] === 0 && start[3] === 0 && start[0] > 0)) return 'utf-16le';
  if (mark.startsWith('feff') || (start[0] === 0 && start[2] === 0 && start[1] > 0)) return 'utf-16be';
  return undefined;
}

/** A file's text in chunks, unzipped and decoded (an Avro container as JSON Lines), with every line end as "\n". */
export async function* readText(source: TextSource): AsyncGenerator<string> {
  const name = displayName(source.path);
  let encoding = 'utf-8';
  try {
    let { start, whole } = await peekBytes(rawBytes(source));
    if (start[0] === 0x1f && start[1] === 0x8b) {
      const unzipped = pipeline(Readable.from(whole), createGunzip({ chunkSize: 65_536 }), () => undefined);
      ({ start, whole } = await peekBytes(unzipped));
    }
    if (isAvroContainer(start)) return yield* avroContainerAsJsonLines(whole, name);
    const stated = markedEncoding(start) ?? source.encoding;
    encoding = stated ?? encoding;
    if (!encoding.startsWith('utf-16') && start.includes(0) && !isUtf8(start)) {
      // A list of maps, as SenML's binary form starts.
      const what =
        start[0] >> 5 === 4 && start[1] >> 5 === 5 ? 'looks like CBOR, which is not read' : 'is not text';
      throw new BarycastError('INPUT', `${name} ${what}. Save it as CSV or JSON Lines.`);
    }
    const decoder = stated
      ? new TextDecoder(encoding, { fatal: true })
      : new GuessingDecoder(() =>
          source.onWarning?.(
            `${name} is not all UTF-8, so the rest was read as windows-1252. If names look wrong, set source.encoding (--encoding).`,
          ),
        );
    let endedInReturn = false;
    for await (const bytes of whole) {
      let text = decoder.decode(bytes, { stream: true });
      if (text === '') continue;
      if (endedInReturn && text[0] === '\n') text = text.slice(1);
      endedInReturn = text.endsWith('\r');
      yield text.includes('\r') ? text.replace(/\r\n?/g, '\n') : text;
    }
    yield decoder.decode();
  } catch (cause) {
    throw cause instanceof BarycastError ? cause : explain(cause, name, encoding, source.encodingAdvice);
  }
}

function explain(
  cause: unknown,
  name: string,
  encoding: string,
  advice = 'Set source.encoding (--encoding) to its code page, such as windows-1252.',
): BarycastError {
  const { code } = cause as { code?: string };
  if (code === 'ENOENT') return new BarycastError('CONFIG', `There is no file ${name}.`, { cause });
  if (code === 'EISDIR') return new BarycastError('CONFIG', `${name} is a folder. Name one file.`, { cause });
  const problem =
    code === 'ERR_ENCODING_INVALID_ENCODED_DATA'
      ? `it is not valid ${encoding}. ${advice}`
      : code?.startsWith('Z_')
        ? `its gzip data is damaged or cut off (${messageOf(cause)}).`
        : messageOf(cause);
  return new BarycastError('INPUT', `Cannot read ${name}: ${problem}`, { cause });
}
