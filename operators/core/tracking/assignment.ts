/**
 * Gives each of `rows` rows its own one of `columns` columns (rows <= columns) at the least total cost,
 * by the Hungarian method with shortest augmenting paths. `costOf` may return Infinity for a forbidden
 * pair, as long as some full assignment exists. Returns each row's column.
 */
export function assignAtLeastCost(
  rows: number,
  columns: number,
  costOf: (row: number, column: number) => number,
): Int32Array {
  const rowPotential = new Float64Array(rows);
  const columnPotential = new Float64Array(columns + 1);
  // The extra column holds the row that is being placed.
  const owner = new Int32Array(columns + 1).fill(-1);
  const cameFrom = new Int32Array(columns);
  const slack = new Float64Array(columns);
  const visited = new Uint8Array(columns + 1);

  for (let placing = 0; placing < rows; placing++) {
    let column = columns;
    owner[column] = placing;
    slack.fill(Infinity);
    visited.fill(0);
    do {
      visited[column] = 1;
      const row = owner[column];
      let next = -1;
      let step = Infinity;
      for (let other = 0; other < columns; other++) {
        if (visited[other]) continue;
        const reduced = costOf(row, other) - rowPotential[row] - columnPotential[other];
        if (reduced < slack[other]) {
          slack[other] = reduced;
          cameFrom[other] = column;
        }
        if (slack[other] < step) {
          step = slack[other];
          next = other;
        }
      }
      if (next < 0) throw new RangeError('No assignment has a finite cost.');
      for (let other = 0; other <= columns; other++) {
        if (visited[other]) {
          rowPotential[owner[other]] += step;
          columnPotential[other] -= step;
        } else {
          slack[other] -= step;
        }
      }
      column = next;
    } while (owner[column] >= 0);
    for (; column !== columns; column = cameFrom[column]) owner[column] = owner[cameFrom[column]];
  }

  const columnOf = new Int32Array(rows);
  for (let column = 0; column < columns; column++) if (owner[column] >= 0) columnOf[owner[column]] = column;
  return columnOf;
}
