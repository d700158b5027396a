import { BarycastError } from '../../common/errors.js';
import type { FieldRef } from '../../connectors/formats/rows.js';
import type { Method, Operator, Setting } from '../../operators/contract.js';
import { type Label, type Measure, Space } from '../../operators/core/geometry/space.js';
import { MAX_DIMS } from '../../operators/core/kernel/kernel.js';
import { mechanisms } from '../../operators/mechanisms.js';
import type {
  CentralMethod,
  CentralOperator,
  CentralOptions,
} from '../../operators/privacy/central/central-contract.js';
import type { LocalMethod, LocalOperator } from '../../operators/privacy/local/local-contract.js';
import type { CrowdRules } from '../../operators/privacy/local/release.js';
import { simulate } from '../../operators/privacy/local/simulation.js';
import { centralMethods, localMethods, methods } from '../../operators/registry.js';
import { readEdges } from './edges-file.js';
import { ownMethods } from './own-methods.js';
import type { Pipeline } from './schema.js';
import { Windows } from './windows.js';

/** A pipeline with the parts that its stages work with. */
export interface Job {
  readonly pipeline: Pipeline;
  readonly space: Space;
  readonly windows: Windows;
  /** For a local-privacy method, its simulation on raw readings. */
  readonly operator: Operator;
  readonly local?: LocalOperator;
  /** The same object as `operator`. */
  readonly central?: CentralOperator;
}

const DEFAULT_DELTA = 1e-6;
const LEAST_DEFAULT_BATCH = 10;

/** Undefined for a private method. */
export function methodOf({ operator }: Pipeline): Method | undefined {
  return ownMethods.get(operator.method)?.method ?? (methods as Record<string, Method>)[operator.method];
}

export function centralMethodOf({ operator }: Pipeline): CentralMethod | undefined {
  return (centralMethods as Record<string, CentralMethod>)[operator.method];
}

export function isLocal({ operator }: Pipeline): boolean {
  return operator.method in localMethods;
}

export function isCentral({ operator }: Pipeline): boolean {
  return operator.method in centralMethods;
}

/** For a pipeline that `isCentral`. */
export function centralOptionsOf({ operator }: Pipeline): CentralOptions {
  return operator as CentralOptions;
}

/** Whether a central method is told each reading's device. In a file that names none, each row is its own. */
export function namesDevices(pipeline: Pipeline): boolean {
  const hasDevices = pipeline.device !== undefined || pipeline.source.topic !== undefined;
  return isCentral(pipeline) && centralOptionsOf(pipeline).unit === 'device' && hasDevices;
}

/** Whether a central method's windows close as time passes. Those of a file, or a timed stream, wait for its end. */
export function closesByClock({ window, source, time }: Pipeline): boolean {
  return window !== undefined && (source.topic !== undefined || !time);
}

/** How many windows hold a reading. */
export function overlapOf(pipeline: Pipeline): number {
  const { sizeMs, everyMs } = new Windows(pipeline);
  return sizeMs / everyMs;
}

export function crowdRules({ privacy, operator }: Pipeline): CrowdRules {
  const { expectedCount = 0 } = operator as { expectedCount?: number };
  const {
    delta = DEFAULT_DELTA,
    assumedCorrupt = 0,
    minBatch = Math.max(LEAST_DEFAULT_BATCH, Math.ceil(expectedCount / 10)),
  } = privacy ?? {};
  return { delta, assumedCorrupt, minBatch };
}

/** The most that a report of a local method costs under the pipeline's present options. */
export function configuredEpsilon({ pipeline, local }: Job): number {
  return local!.isUnbounded ? Infinity : (pipeline.operator as { epsilon: number }).epsilon;
}

/** The groups that a private pipeline publishes in every window. */
export function declaredGroups({ privacy }: Pipeline): (string | null)[] {
  return privacy?.groups ?? [null];
}

/** One for each value of a position. */
export function featureFields({ features }: Pipeline): FieldRef[] {
  return features.flatMap((feature) => ('lat' in feature ? [feature.lat, feature.lon] : [feature.name]));
}

function measuresOf({ features }: Pipeline): Measure[] {
  return features.flatMap((feature): Measure[] =>
    'lat' in feature
      ? [
          { type: 'lat', range: feature.range?.lat ?? null },
          { type: 'lon', range: feature.range?.lon ?? null },
        ]
      : [
          {
            type: feature.type,
            range: feature.categories ? [0, feature.categories.length] : (feature.range ?? null),
          },
        ],
  );
}

export function featureLabels({ features }: Pipeline): Label[] {
  return features.flatMap((feature): Label[] => {
    if ('lat' in feature) return [{ name: String(feature.lat) }, { name: String(feature.lon) }];
    const { name, categories, other } = feature;
    return [categories ? { name: String(name), categories, other } : { name: String(name) }];
  });
}

export function spaceOf(pipeline: Pipeline): Space {
  return new Space(measuresOf(pipeline), featureLabels(pipeline));
}

function checkCategories({ operator }: Pipeline, { labels }: Space): void {
  const named = labels.find((label) => label.categories);
  const takers = Object.entries<LocalMethod>(localMethods).filter(([, method]) => method.takesCategories);
  if (!named || takers.some(([name]) => name === operator.method)) return;
  throw new BarycastError(
    'CONFIG',
    `${operator.method} needs numbers, and ${JSON.stringify(named.name)} has categories. ` +
      `Leave it out, make it the groupBy, or use a method that counts categories: ${takers.map(([name]) => name).join(', ')}.`,
  );
}

export function compile(pipeline: Pipeline): Job {
  const space = spaceOf(pipeline);
  checkCategories(pipeline, space);
  if (space.dims > MAX_DIMS) {
    throw new BarycastError(
      'CONFIG',
      `The features make ${space.dims} coordinates, and the limit is ${MAX_DIMS}.`,
    );
  }
  const setting: Setting = {
    space,
    everyMs: pipeline.window?.every,
    readEdges: (file, key) => readEdges(file, key, pipeline.limits),
    assumedCorrupt: pipeline.privacy?.assumedCorrupt,
  };
  const parts = { pipeline, space, windows: new Windows(pipeline) };
  const method = methodOf(pipeline);
  if (method) return { ...parts, operator: method.create(pipeline.operator, setting) };

  const central = centralMethodOf(pipeline)?.create(pipeline.operator, {
    ...setting,
    namesDevices: namesDevices(pipeline),
    overlap: overlapOf(pipeline),
  });
  if (central) return { ...parts, central, operator: central };

  const name = pipeline.operator.method;
  const local = (localMethods as Record<string, LocalMethod>)[name].create(pipeline.operator, setting);
  return {
    ...parts,
    local,
    operator: simulate(local, mechanisms.get(name)!, space, crowdRules(pipeline)),
  };
}
