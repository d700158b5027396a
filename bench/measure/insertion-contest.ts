import { contest, type Field, printStandings } from './contest.js';

/** Prints BICO's insertion beside its authors' C++, and returns how many times as fast it is. */
export async function insertionContest(name: string, field: Field, k: number, rounds = 3): Promise<number> {
  const standings = await contest(
    {
      bico: field.ours({ method: 'bico', k }, 'adding'),
      "authors' C++": field.python('bico_insertion.py', ['bico'], k),
    },
    { rounds, costOf: field.costOf },
  );
  printStandings(`${name}, ${field.count} rows, d = ${field.dims}, k = ${k}`, standings);
  return standings[1].cpuSeconds / standings[0].cpuSeconds;
}

export function printGeometricMean(ratios: number[]): void {
  const mean = Math.exp(ratios.reduce((sum, ratio) => sum + Math.log(ratio), 0) / ratios.length);
  console.log(
    `Speed over the C++: ${mean.toFixed(2)} in the geometric mean, ${Math.min(...ratios).toFixed(2)} at the least.\n`,
  );
}
