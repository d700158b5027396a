// What the first rows of a data file hold.
import { BarycastError } from '../../common/errors.js';
import { entryIn } from '../../common/maps.js';
import type { DataFile } from '../../connectors/files/data-file.js';
import { withDecimalPoint } from '../../connectors/files/layout.js';
import { fitsLayout } from '../../connectors/files/table.js';
import { peek } from '../../connectors/files/text.js';
import { isContainer, PathFinder } from '../../connectors/formats/paths.js';
import type { FieldRef } from '../../connectors/formats/rows.js';
import { scopesIn } from '../../connectors/formats/tree.js';
import type { Pipeline } from '../pipeline/schema.js';
import { fieldsFilter, isBranch, visitFields } from '../readings/record-fields.js';

const SAMPLE_ROWS = 1000;

export interface BareColumns {
  /** Still unread. */
  readonly file: DataFile;
  /** Of the records that `where` keeps. */
  readonly columns: Map<FieldRef, unknown[]>;
  readonly hasRecords: boolean;
  /** The fields that lie in a string of JSON. */
  readonly inText: Set<FieldRef>;
  /** The paths of the lists of objects, each with a first item. */
  readonly lists: Map<string, Record<string, unknown>>;
}

export async function sampleColumns(
  file: DataFile,
  { each, where }: Pipeline['source'],
): Promise<BareColumns> {
  const [columns, inText, lists] = [
    new Map<FieldRef, unknown[]>(),
    new Set<FieldRef>(),
    new Map<string, Record<string, unknown>>(),
  ];
  const [finder, passes] = [new PathFinder(file.limits), fieldsFilter(where)];
  const hasRows = (batches: unknown[][]): boolean => batches.some((batch) => batch.length > 0);
  let hasRecords = false;

  function add(scopes: readonly unknown[], fields = new Map<FieldRef, unknown>()): void {
    visitFields(scopes, each, finder, {
      maxDepth: file.limits.depth,
      keepsWhole(list, path) {
        if (isBranch(list[0]) && !Array.isArray(list[0]) && !lists.has(path)) lists.set(path, list[0]);
        return false;
      },
      field(name, value, { isInText }) {
        if (fields.has(name)) return;
        fields.set(name, value);
        if (isInText) inText.add(name);
      },
    });
    hasRecords ||= fields.size > 0;
    if (passes(fields)) for (const [name, value] of fields) entryIn(columns, name, () => []).push(value);
  }

  if (file.kind === 'table') {
    const { head, whole } = await peek(file.batches, hasRows);
    const { names, decimal } = file.layout;
    const isOwnName = names.map((name) => names.indexOf(name) === names.lastIndexOf(name));
    for (const { cells } of head
      .flat()
      .slice(0, SAMPLE_ROWS)
      .filter((row) => fitsLayout(row.cells, file.layout))) {
      const fields = new Map(
        names.map((name, at) => [
          isOwnName[at] ? name : at + 1,
          decimal === ',' ? withDecimalPoint(cells[at]) : cells[at],
        ]),
      );
      const withJson = [...fields].filter(
        ([name, cell]) => typeof name === 'string' && finder.opened(cell) !== cell,
      );
      add([Object.fromEntries(withJson)], fields);
    }
    return { file: { ...file, batches: whole }, columns, hasRecords, inText, lists };
  }

  const { head, whole } = await peek(file.batches, hasRows);
  for (const { text } of head.flat().slice(0, SAMPLE_ROWS)) {
    const tree = file.format.parse(text);
    for (const scopes of isContainer(tree) ? scopesIn(tree, each, finder).slice(0, SAMPLE_ROWS) : [])
      add(scopes);
  }
  if (!hasRecords && hasRows(head) && each === undefined) {
    const problem =
      file.format.json === 'items'
        ? 'is not JSON Lines: each line must be one whole JSON object'
        : 'does not start with a message in that format';
    throw new BarycastError('INPUT', `${file.name} ${problem}.`);
  }
  return { file: { ...file, batches: whole }, columns, hasRecords, inText, lists };
}
