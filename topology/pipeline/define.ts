import { refuse } from '../../common/errors.js';
import type { Method } from '../../operators/contract.js';
import type { Possibly } from './definition.js';
import { parseKeys } from './problems.js';
import { type Pipeline, type PipelineDefinition, pipelineSchema } from './schema.js';
import { currentOperatorSection, limitsSection, operatorSection } from './sections.js';
import { type DefinitionOrigin, settle } from './settle.js';

/** Checks a pipeline and fills in its defaults. Throws a CONFIG error with a line for each problem. */
export function definePipeline(definition: PipelineDefinition, origin?: DefinitionOrigin): Pipeline;
/** For parsed JSON, a user's own method, or a definition whose types are wider than its values. */
export function definePipeline<const Given>(
  definition: Given & Possibly<PipelineDefinition, Given>,
  origin?: DefinitionOrigin,
): Pipeline;
export function definePipeline(definition: unknown, origin: DefinitionOrigin = {}): Pipeline {
  return defineWith(undefined, definition, origin);
}

/** As `definePipeline`, with a user's method that is lent for this pipeline alone. */
export function defineWith(
  lent: Method | undefined,
  definition: unknown,
  origin: DefinitionOrigin = {},
): Pipeline {
  const operator = currentOperatorSection(lent);
  const schema =
    operator === operatorSection ? pipelineSchema : pipelineSchema.extend({ operator: operator.optional() });
  return settle(parseKeys(schema, definition, origin.locate), origin, lent);
}

/** Whether it has been through `definePipeline`, which fills in what no user writes out in full. */
function isChecked(given: unknown): given is Pipeline {
  const { source, limits, sink, seed } = (given ?? {}) as Partial<Pipeline>;
  const hasLimits = Object.keys(limitsSection.shape).every((key) => limits && key in limits);
  return hasLimits && Boolean(source?.onGap && source.missing && sink?.format) && seed !== undefined;
}

/** Takes a checked pipeline as it is, and checks a definition, which may leave out the keys of `defaults`. */
export function pipelineFrom(given: unknown, defaults: object, lent?: Method): Pipeline {
  if (typeof given !== 'object' || given === null || given instanceof Promise)
    refuse('The pipeline must be an object. For a pipeline file, pass  await loadPipeline(path).');
  return isChecked(given) ? given : defineWith(lent, { ...defaults, ...given });
}
