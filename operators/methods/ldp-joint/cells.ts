// A table over some features is a list of shares in which the last feature changes fastest.

export const cellCount = (sizes: readonly number[]): number => sizes.reduce((cells, size) => cells * size, 1);

export function valuesOfCell(cell: number, sizes: readonly number[]): number[] {
  return sizes.map((size, at) => Math.floor(cell / cellCount(sizes.slice(at + 1))) % size);
}

export function allPairs(count: number): [number, number][] {
  const indexes = [...Array(count).keys()];
  return indexes.flatMap((a) => indexes.slice(a + 1).map((b): [number, number] => [a, b]));
}

/** The sums of the rows, and of the columns, of a table of two features. */
export function marginsOf(table: Float64Array, columns: number): [Float64Array, Float64Array] {
  const [byRow, byColumn] = [new Float64Array(table.length / columns), new Float64Array(columns)];
  table.forEach((share, cell) => {
    byRow[Math.floor(cell / columns)] += share;
    byColumn[cell % columns] += share;
  });
  return [byRow, byColumn];
}

/** In nats. */
export const entropyOf = (shares: Float64Array): number =>
  shares.reduce((sum, share) => (share > 0 ? sum - share * Math.log(share) : sum), 0);

export function mutualInformation(table: Float64Array, columns: number): number {
  const [byRow, byColumn] = marginsOf(table, columns);
  return Math.max(0, entropyOf(byRow) + entropyOf(byColumn) - entropyOf(table));
}
