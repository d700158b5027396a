import { BarycastError } from '../../../common/errors.js';
import { seededRandom } from '../../../operators/core/random.js';
import type { Randomiser } from '../../../operators/privacy/randomisers/mechanism.js';
import { compile, type Job } from '../../pipeline/compile.js';
import { type Pipeline, pipelineSchema } from '../../pipeline/schema.js';

/** The options that a plan reads, whatever the private method. */
export interface PrivateOptions {
  readonly method: string;
  readonly epsilon: number;
  readonly expectedCount?: number;
  readonly k?: number;
}

export const privateOptionsOf = ({ operator }: Pipeline): PrivateOptions => operator as PrivateOptions;

/** The pipeline with other values for some of its operator's options, or why the method refuses them. */
export function variantOf(pipeline: Pipeline, changes: Record<string, string | number>): Job | string {
  const operator = { ...pipeline.operator, ...changes };
  const refused = pipelineSchema.shape.operator
    .safeParse(operator)
    .error?.issues.find(({ path }) => String(path[0]) in changes);
  if (refused) return `operator.${String(refused.path[0])} cannot be that. ${refused.message}.`;
  try {
    return compile({ ...pipeline, operator });
  } catch (error) {
    if (error instanceof BarycastError && error.code === 'CONFIG') return error.message;
    throw error;
  }
}

/** Undefined under central privacy. */
export function firstParametersOf({ local, pipeline }: Job): unknown {
  return local?.firstParameters(seededRandom(`plan ${pipeline.seed}`));
}

/** For a local method. */
export function randomiserOf(job: Job): Randomiser {
  return job.local!.mechanism(firstParametersOf(job));
}
