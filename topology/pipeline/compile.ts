import { refuse } from '../../common/errors.js';
import type { Operator, Setting } from '../../operators/contract.js';
import type { Space } from '../../operators/core/geometry/space.js';
import { MAX_DIMS } from '../../operators/core/kernel/kernel.js';
import type { CentralOperator } from '../../operators/privacy/central/central-contract.js';
import type { LocalMethod, LocalOperator } from '../../operators/privacy/local/local-contract.js';
import { simulate } from '../../operators/privacy/local/simulation.js';
import { type AnyMethod, methodNames } from '../../operators/registry.js';
import { spaceOf } from './features.js';
import { deviceSourceOf } from './fields.js';
import { type Layout, layoutOf } from './layout.js';
import { methodOf } from './methods.js';
import { crowdRules, overlapOf } from './privacy-settings.js';
import type { Pipeline } from './schema.js';
import { Windows } from './windows.js';

/** A pipeline with the parts that its stages work with. */
export interface Job {
  readonly pipeline: Pipeline;
  readonly method: AnyMethod;
  readonly layout: Layout;
  readonly space: Space;
  readonly windows: Windows;
  /** For a local-privacy method, its simulation on raw readings. */
  readonly operator: Operator;
  readonly local?: LocalOperator & Pick<LocalMethod, 'mechanism'>;
  /** The same object as `operator`. */
  readonly central?: CentralOperator;
}

/** The most that a report of a local method costs under the pipeline's present options. */
export function configuredEpsilon({ pipeline, local }: Job): number {
  return local!.isUnbounded ? Infinity : (pipeline.operator as { epsilon: number }).epsilon;
}

function checkCategories(pipeline: Pipeline, { labels }: Space): void {
  const named = labels.find((label) => label.categories);
  const takers = methodNames((method) => 'takesCategories' in method && method.takesCategories);
  const { method } = pipeline.operator;
  if (!named || takers.includes(method)) return;
  refuse(
    `${method} needs numbers, and ${JSON.stringify(named.name)} has categories. ` +
      `Leave it out, make it the groupBy, or use a method that counts categories: ${takers.join(', ')}.`,
  );
}

export function compile(pipeline: Pipeline): Job {
  const space = spaceOf(pipeline);
  checkCategories(pipeline, space);
  if (space.dims > MAX_DIMS)
    refuse(`The features make ${space.dims} coordinates, and the limit is ${MAX_DIMS}.`);
  const setting: Setting = {
    space,
    everyMs: pipeline.window?.every,
    readEdges: async (file, key) => (await import('./edges-file.js')).readEdges(file, key, pipeline.limits),
    assumedCorrupt: pipeline.privacy?.assumedCorrupt,
  };
  const method = methodOf(pipeline);
  const parts = { pipeline, method, layout: layoutOf(pipeline), space, windows: new Windows(pipeline) };
  switch (method.kind) {
    case 'central': {
      const units = { namesDevices: deviceSourceOf(pipeline) !== undefined, overlap: overlapOf(pipeline) };
      const central = method.create(pipeline.operator, { ...setting, ...units });
      return { ...parts, central, operator: central };
    }
    case 'local': {
      const local = { ...method.create(pipeline.operator, setting), mechanism: method.mechanism };
      return { ...parts, local, operator: simulate(local, local.mechanism, space, crowdRules(pipeline)) };
    }
    default:
      return { ...parts, operator: method.create(pipeline.operator, setting) };
  }
}
