import { CERTAIN } from '../../operators/privacy/noise/coins.js';

/**
 * The exact chance of each report of `randomise(coins)`, by running it on every outcome of its coins.
 * `word` stands for a run of words that the randomiser treats alike, which `wordEnds` delimit. `toss32` tosses
 * only the `bits` that a report uses.
 */
export function exactLaw(randomise, { wordEnds = [CERTAIN], bits = 0 } = {}) {
  const law = new Map();
  for (const pending = [[]]; pending.length > 0;) {
    const path = pending.pop();
    let [depth, chance] = [0, 1];
    const choose = (chances) => {
      if (depth === path.length) {
        for (let other = 1; other < chances.length; other++) pending.push([...path, other]);
        path.push(0);
      }
      chance *= chances[path[depth]];
      return path[depth++];
    };
    const toss = (heads) => choose([1 - heads / CERTAIN, heads / CERTAIN]) === 1;
    const report = randomise({
      toss,
      below: (count) => choose(Array(count).fill(1 / count)),
      word: () => wordEnds[choose(wordEnds.map((end, at) => (end - (wordEnds[at - 1] ?? 0)) / CERTAIN))] - 1,
      toss32: (heads) =>
        [...Array(bits).keys()].reduce((word, bit) => word | (Number(toss(heads)) << bit), 0),
    });
    const key = Buffer.from(report).toString('hex');
    if (chance > 0) law.set(key, (law.get(key) ?? 0) + chance);
  }
  return law;
}

/** The log of the largest ratio between two of the laws' chances of one report. */
export function worstLogRatio(laws) {
  const reports = new Set(laws.flatMap((law) => [...law.keys()]));
  return Math.max(
    ...[...reports].map((report) => {
      const chances = laws.map((law) => law.get(report) ?? 0);
      return Math.log(Math.max(...chances) / Math.min(...chances));
    }),
  );
}

/** Both ends of each decoy's run of words, so that a boundary that is off by one shows. */
export function decoyEnds(decoys) {
  let end = 0;
  const ends = decoys.flatMap((decoy) => (decoy > 0 ? [end + 1, (end += decoy)] : []));
  return [...new Set([...ends, end + 1, CERTAIN])];
}
