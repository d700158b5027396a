// The pipeline file. Options are checked here, once; the rest of the code trusts a Pipeline.
import { z } from 'zod';
import { registryOptions } from '../../connectors/formats/schema-registry.js';
import { kafkaOptions } from '../../connectors/kafka/options.js';
import { monitorOptions } from './monitor-options.js';
import { partyOptions } from './party-options.js';
import {
  featuresSection,
  fieldOrValue,
  groupBySection,
  limitsSection,
  operatorSection,
  positiveCount,
  privacySection,
  sourceSection,
  timeSection,
  topicName,
  windowSection,
} from './sections.js';
import { topicsSection } from './topic-settings.js';

export const pipelineSchema = z.strictObject({
  name: topicName.max(100).optional(),
  source: sourceSection,
  features: featuresSection,
  time: timeSection.optional(),
  device: fieldOrValue.optional(),
  groupBy: groupBySection.optional(),
  scale: z.literal('auto').optional(),
  window: windowSection.optional(),
  operator: operatorSection.optional(),
  monitor: monitorOptions.optional(),
  privacy: privacySection.optional(),
  party: partyOptions.optional(),
  score: z
    .strictObject({
      topic: topicName.optional(),
      file: z.string().min(1).optional(),
      by: z.literal('previous-window').optional(),
    })
    .optional(),
  synthetic: z
    .strictObject({
      topic: topicName.optional(),
      file: z.string().min(1).optional(),
      rows: positiveCount.optional(),
    })
    .optional(),
  schemaRegistry: registryOptions.optional(),
  seed: z.int().default(1),
  kafka: kafkaOptions.optional(),
  topics: topicsSection.optional(),
  sink: z
    .strictObject({ topic: topicName.optional(), format: z.enum(['json', 'avro']).default('json') })
    .prefault({}),
  limits: limitsSection.prefault({}),
});

export type { DecodeContext, DecodeFunction } from '../../connectors/formats/own-format.js';

/** A pipeline as a user writes it. */
export type PipelineDefinition = z.input<typeof pipelineSchema>;

/** A pipeline whose keys have each been checked alone. */
export type ParsedKeys = z.output<typeof pipelineSchema>;

type Source = Omit<ParsedKeys['source'], 'topic'> & {
  /** With a `pattern`, those that are known to match it: none until a cluster has been asked. */
  topic?: string[];
  pattern?: string;
};

/** A checked pipeline, with durations in milliseconds. Plain data, but for any token callback and `source.decode`. */
export type Pipeline = Omit<ParsedKeys, 'name' | 'source' | 'operator'> & {
  name: string;
  source: Source;
  /** Its method is "none" in a pipeline that only monitors. */
  operator: NonNullable<ParsedKeys['operator']>;
};
