// A device answers one of several questions, chosen without regard to its reading, and spends its whole budget
// on it. A report is  question: uint16 | answer | zeros up to the longest answer,  or just the answer if there
// is only one question.
import type { Tally } from '../../summaries/tally-summary.js';
import type { Randomiser } from '../mechanism.js';
import { isZeroFrom } from '../unary-encoding.js';
import { INDEX_BYTES, readIndex, writeIndex } from './tallies.js';

const bytesFor = (questions: readonly { reportBytes: number }[]): number =>
  INDEX_BYTES + Math.max(...questions.map(({ reportBytes }) => reportBytes));

export function askOneOf(questions: readonly Randomiser[]): Randomiser {
  if (questions.length === 1) return questions[0];
  const reportBytes = bytesFor(questions);
  return {
    dims: questions[0].dims,
    reportBytes,
    epsilon: Math.max(...questions.map(({ epsilon }) => epsilon)),
    kind: 'any',
    randomise(point, coins) {
      const [report, asked] = [new Uint8Array(reportBytes), coins.below(questions.length)];
      report.set(writeIndex(asked));
      report.set(questions[asked].randomise(point, coins), INDEX_BYTES);
      return report;
    },
  };
}

export interface Answers {
  readonly reports: number;
  readonly sums: Float64Array;
}

/** Splits the sums of `tallyOneOf` by question. `sizes` are those of the questions' own tallies. */
export function answersIn(sums: Float64Array, reports: number, sizes: readonly number[]): Answers[] {
  if (sizes.length === 1) return [{ reports, sums }];
  let start = sizes.length;
  return sizes.map((size, asked) => ({ reports: sums[asked], sums: sums.subarray(start, (start += size)) }));
}

/** The number of answers to each question, and then the sums of each. */
export function tallyOneOf(tallies: readonly Tally[]): Tally {
  if (tallies.length === 1) return tallies[0];
  const sizes = tallies.map(({ size }) => size);
  let parts: Answers[] | undefined;
  const partsOf = (sums: Float64Array): Answers[] => (parts ??= answersIn(sums, 0, sizes));
  return {
    reportBytes: bytesFor(tallies),
    size: sizes.reduce((sum, size) => sum + size, sizes.length),
    largestStep: 1,
    onlyRises: true,
    add(report, sums) {
      const asked = readIndex(report);
      if (asked >= tallies.length) return false;
      const end = INDEX_BYTES + tallies[asked].reportBytes;
      const answer = report.subarray(INDEX_BYTES, end);
      if (!isZeroFrom(report, end) || !tallies[asked].add(answer, partsOf(sums)[asked].sums)) return false;
      sums[asked]++;
      return true;
    },
    flush: (sums) => tallies.forEach((tally, asked) => tally.flush?.(partsOf(sums)[asked].sums)),
  };
}
