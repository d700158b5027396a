// After a schema's id, which of its messages follows:  count | index...  in zigzag varints. A count of 0 means [0].
import { AvroCursor, AvroFault } from '../avro-cursor.js';
import { protobufjs } from './library.js';
import type { Declared } from './schema.js';

const cursor = new AvroCursor();

/** Some writers count the entries of each map as a nested message. That does no harm where there is only one to mean. */
function nestedAt({ nested, maps }: Declared, index: number): Declared | undefined {
  return nested[nested.length === 1 && index > 0 && index <= maps ? 0 : index];
}

/** The message that the indexes name, and where its bytes start. Undefined if they name none. */
export function readIndexes(
  messages: readonly Declared[],
  bytes: Buffer,
  start: number,
  end: number,
): { name: string; start: number } | undefined {
  cursor.reset(bytes, start, end, 0);
  try {
    const count = cursor.count();
    let found = count < 0 ? undefined : (messages[count === 0 ? 0 : cursor.count()] as Declared | undefined);
    for (let left = count - 1; found && left > 0; left--) found = nestedAt(found, cursor.count());
    return found && { name: found.name, start: cursor.at };
  } catch (error) {
    if (error instanceof AvroFault) return undefined;
    throw error;
  }
}

/** Every message by its full name, with its indexes. */
export function indexesByName(messages: readonly Declared[], outer: number[] = []): Map<string, number[]> {
  return new Map(
    messages.flatMap(({ name, nested }, at): [string, number[]][] => [
      [name, [...outer, at]],
      ...indexesByName(nested, [...outer, at]),
    ]),
  );
}

export function writeIndexes(indexes: readonly number[]): Uint8Array {
  const writer = protobufjs().Writer.create();
  for (const number of indexes.join() === '0' ? [0] : [indexes.length, ...indexes]) writer.sint32(number);
  return writer.finish();
}
