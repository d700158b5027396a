// What Kafka Connect and Debezium put around a row, and is never a feature.
import { isContainer } from '../../../connectors/formats/paths.js';

export interface Envelope {
  holds(field: string): boolean;
  /** Its times, for a row that has none of its own. */
  readonly times: readonly string[];
  readonly where?: string;
  readonly notes: readonly string[];
}

type Tree = Record<string, unknown>;

export function findEnvelope(glimpse: readonly unknown[]): Envelope {
  const mostly = (trees: Tree[], test: (tree: Tree) => boolean): boolean =>
    trees.filter(test).length > trees.length / 2;
  const outer = glimpse.filter(isContainer);
  const hasSchema = mostly(outer, (tree) => 'payload' in tree && 'schema' in tree);
  const prefix = hasSchema ? 'payload.' : '';
  const trees = hasSchema ? outer.map(({ payload }) => payload).filter(isContainer) : outer;
  const notes = hasSchema
    ? ['The messages have the envelope of Kafka Connect, so the fields are under "payload".']
    : [];
  const within =
    (isOwn: (field: string) => boolean): Envelope['holds'] =>
    (field) =>
      (hasSchema && /^schema($|\.)/.test(field)) ||
      (field.startsWith(prefix) && isOwn(field.slice(prefix.length)));

  if (mostly(trees, (tree) => 'op' in tree && ('after' in tree || 'before' in tree))) {
    return {
      holds: within((field) => /^(before|source|transaction|op|ts_[mun]s)($|\.)|^after$/.test(field)),
      times: [`${prefix}source.ts_ms`, `${prefix}ts_ms`],
      where: `${prefix}op != "d"`,
      notes: [
        ...notes,
        'These are change events of Debezium. Only the row under "after" is used, and "where" leaves out deletes.',
      ],
    };
  }
  // Debezium's own transform lays the row flat, and marks what it adds.
  const isFlattened = mostly(trees, (tree) =>
    ['__deleted', '__op', '__source_ts_ms', '__ts_ms'].some((key) => key in tree),
  );
  if (!isFlattened) return { holds: within(() => false), times: [], notes };
  const has = (key: string): boolean => mostly(trees, (tree) => key in tree);
  const where = has('__deleted')
    ? `${prefix}__deleted != true`
    : has('__op')
      ? `${prefix}__op != "d"`
      : undefined;
  return {
    holds: within((field) => field.startsWith('__')),
    times: [`${prefix}__source_ts_ms`, `${prefix}__ts_ms`],
    where,
    notes: [
      ...notes,
      `These are rows from Debezium. The fields that start with "__" are its own${where ? ', and "where" leaves out deletes' : ''}.`,
    ],
  };
}
