// For what the compiled reader cannot do: `each`, a whole list as a field, and a path into a string that holds JSON.
import { AvroCursor, AvroFault } from './avro-cursor.js';
import type { AvroNode } from './avro-schema.js';
import { readAvroValue } from './avro.js';
import type { FormatOptions } from './format.js';
import { isContainer, PathFinder } from './paths.js';
import type { DecodeLimits, Decoder, FieldRef } from './rows.js';
import { nodesAt } from './schema-paths.js';
import { treeReader } from './tree.js';

export function needsTree(record: AvroNode, fields: readonly FieldRef[], { each }: FormatOptions): boolean {
  const nodes = fields.flatMap((field) => nodesAt(record, field));
  return each !== undefined || nodes.some(({ kind }) => kind === 'array' || kind === 'any');
}

export function avroTreeDecoder(
  root: AvroNode,
  fields: readonly FieldRef[],
  limits: DecodeLimits,
  options: FormatOptions,
): Decoder {
  const [cursor, finder] = [new AvroCursor(), new PathFinder(limits)];
  const readTree = treeReader(fields, limits, options);
  return (bytes, start, end, sink) => {
    let tree: unknown;
    try {
      cursor.reset(bytes, start, end, limits.arrayLength);
      tree = finder.opened(readAvroValue(cursor, root, limits.depth));
      if (cursor.at !== end) cursor.mismatch();
    } catch (error) {
      if (error instanceof AvroFault) return sink.unreadable(error.reason, error.message);
      throw error;
    }
    if (isContainer(tree)) readTree(tree, sink);
    else sink.unreadable(tree === null ? 'null-value' : 'unparsable', 'the message is not a record');
  };
}
