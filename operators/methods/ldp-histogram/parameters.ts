import { z } from 'zod';
import { dealtShape } from '../../privacy/randomisers/dealt-response.js';
import { oracleShapes } from '../../privacy/randomisers/frequency/oracle.js';
import { piecewiseShape } from '../../privacy/randomisers/piecewise.js';

/** So that a plan stays within its size. */
export const MAX_QUESTIONS = 500;

const question = z.discriminatedUnion('kind', [
  ...oracleShapes,
  dealtShape,
  z.strictObject({ kind: z.literal('piecewise'), shape: piecewiseShape }),
]);

/** How a device reports one feature. */
export type Question = z.output<typeof question>;

export const parametersSchema = z
  .strictObject({ questions: z.array(question).min(1).max(MAX_QUESTIONS) })
  .refine(
    ({ questions }) =>
      questions.length === 1 || questions.every(({ kind }) => kind !== 'joint' && kind !== 'per-item'),
    'Joint and per-item response take one feature',
  );

export type HistogramParameters = z.output<typeof parametersSchema>;

/** Undefined if a report is not about categories or bins. */
export function itemsOf(asked: Question): number | undefined {
  return asked.kind === 'piecewise'
    ? undefined
    : asked.kind === 'per-item'
      ? asked.decoys.length
      : asked.size;
}
