import type { DataFile } from '../../connectors/files/data-file.js';
import { withDecimalPoint } from '../../connectors/files/layout.js';
import { findCell, fitsLayout } from '../../connectors/files/table.js';
import { parseNumber } from '../../connectors/formats/numbers.js';
import type { FieldRef } from '../../connectors/formats/rows.js';

export interface FileRecord {
  readonly line: number;
  /** The row as the file has it. */
  readonly text: string;
  /** Undefined if the row is malformed. */
  readonly fields?: Record<string, unknown>;
}

/**
 * A file's rows as objects that hold each of `wanted` under the name or number it is wanted by. Cells of
 * `numeric` become numbers; others only if that loses nothing, so that "007" stays a name.
 */
export async function* fileRecords(
  file: DataFile,
  wanted: readonly FieldRef[],
  numeric: readonly FieldRef[],
): AsyncGenerator<FileRecord[]> {
  if (file.kind === 'lines') {
    for await (const lines of file.batches) {
      yield lines.map(({ line, text }) => {
        const value = file.format.parse(text);
        return {
          line,
          text,
          fields:
            typeof value === 'object' && value !== null ? (value as Record<string, unknown>) : undefined,
        };
      });
    }
    return;
  }

  const { layout } = file;
  const columnOf = (field: FieldRef): number => findCell(field, layout, file.name).column;
  // A cell that holds JSON stays whole, under its own name, and a path goes on into it as before.
  const isColumn = (field: FieldRef): boolean => findCell(field, layout, file.name).rest === undefined;
  const numericColumns = new Set(numeric.filter(isColumn).map(columnOf));
  const named = wanted.filter(isColumn);
  const renamed = new Set(named.filter((field) => typeof field === 'string').map(columnOf));
  const columns = [
    ...layout.names.map((name, at) => ({ name, at })).filter(({ at }) => !renamed.has(at)),
    ...named.map((field) => ({ name: String(field), at: columnOf(field) })),
  ].sort((a, b) => a.at - b.at);

  const valueOf = (cells: string[], at: number): unknown => {
    const cell = layout.decimal === ',' ? withDecimalPoint(cells[at].trim()) : cells[at].trim();
    const number = parseNumber(cell);
    return Number.isFinite(number) && (numericColumns.has(at) || String(number) === cell)
      ? number
      : cell === ''
        ? null
        : cell;
  };
  for await (const rows of file.batches) {
    yield rows.map(({ line, cells }) => ({
      line,
      text: cells.join(layout.delimiter),
      fields: fitsLayout(cells, layout)
        ? Object.fromEntries(columns.map(({ name, at }) => [name, valueOf(cells, at)]))
        : undefined,
    }));
  }
}
