import type { DataFile } from '../../connectors/files/data-file.js';
import { withDecimalPoint } from '../../connectors/files/layout.js';
import { findColumn, fitsLayout } from '../../connectors/files/table.js';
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
  const columnOf = (field: FieldRef): number => findColumn(field, layout, file.name);
  const numericColumns = new Set(numeric.map(columnOf));
  const renamed = new Set(wanted.filter((field) => typeof field === 'string').map(columnOf));
  const columns = [
    ...layout.names.map((name, at) => ({ name, at })).filter(({ at }) => !renamed.has(at)),
    ...wanted.map((field) => ({ name: String(field), at: columnOf(field) })),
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
