import { z } from 'zod';
import { positiveDuration } from '../../common/duration.js';
import { refuse } from '../../common/errors.js';
import { STANDARD_INPUT } from '../../connectors/files/standard-input.js';
import type { Method } from '../../operators/contract.js';
import { type methods, namesOfKind } from '../../operators/registry.js';
import { isRolling } from '../pipeline/fields.js';
import { parseKeys } from '../pipeline/problems.js';
import type { Pipeline } from '../pipeline/schema.js';
import {
  currentOperatorSection,
  featuresSection,
  fieldRef,
  limitsSection,
  operatorSection,
  sourceSection,
  topicName,
  windowSection,
} from '../pipeline/sections.js';
import { settle } from '../pipeline/settle.js';

const clustererSchema = z.strictObject({
  name: topicName.max(100).optional(),
  features: featuresSection,
  device: fieldRef.optional(),
  /** How much time each `closeWindow` stands for, against which `operator.halfLife` is measured. */
  window: z.strictObject({ every: positiveDuration }).prefault({ every: '1m' }),
  operator: operatorSection,
  seed: z.int().default(1),
});

type PlainName = {
  [Name in keyof typeof methods]: (typeof methods)[Name] extends { kind: 'central' | 'local' } ? never : Name;
}[keyof typeof methods];
type Keys = z.input<typeof clustererSchema>;

/** The keys of a pipeline file that mean something for readings in memory. */
export type ClustererDefinition = Omit<Keys, 'operator'> & {
  operator: Extract<Keys['operator'], { method: PlainName }>;
};

/** The pipeline that a clusterer is one group and partition of. */
export function pipelineOfClusterer(definition: unknown, lent?: Method): Pipeline {
  const schema = clustererSchema.extend({ operator: currentOperatorSection(lent) });
  const { window, ...keys } = parseKeys(schema, definition);
  const { method } = keys.operator;
  if (namesOfKind('central', 'local').includes(method))
    refuse(
      `${method} is private, and a clusterer could be solved again and again at no charge. Use runPipeline, which keeps the ledger.`,
    );
  for (const feature of keys.features) {
    if ('lat' in feature || feature.value === undefined || !isRolling(feature.value)) continue;
    refuse(
      `The feature ${JSON.stringify(feature.name)} uses diff, rate, mean, std or rms, and a clusterer knows no times and no order of readings. Use runPipeline.`,
    );
  }
  const rest = {
    source: sourceSection.parse({ file: STANDARD_INPUT }),
    window: windowSection.parse({ every: `${window.every}ms` }),
    sink: { format: 'json' as const },
    limits: limitsSection.parse({}),
  };
  return settle({ ...keys, ...rest }, { defaultName: 'clusterer' }, lent);
}
