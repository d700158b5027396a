// The pipeline file. Options are checked here, once; the rest of the code trusts a Pipeline.
import { z } from 'zod';
import { duration, positiveDuration } from '../../common/duration.js';
import { type FormatName, FORMATS } from '../../connectors/formats/formats.js';
import { registryOptions } from '../../connectors/formats/schema-registry.js';
import { isTimeFormat, isZone, timeParser } from '../../connectors/formats/time.js';
import { kafkaOptions } from '../../connectors/kafka/options.js';
import { methods } from '../../operators/registry.js';
import { ownMethods } from './methods.js';
import { partyOptions } from './party-options.js';

export const MAX_FEATURES = 2000;
export const MAX_CATEGORIES = 4096;
/** All categories travel in every plan, and must leave room there for the parameters. */
const MAX_CATEGORY_BYTES = 128 * 1024;

const field = z.union([z.string().min(1), z.int().min(1)], {
  error: ({ input }) => (input === undefined ? undefined : 'must be a field name, or a column number from 1'),
});
const fieldList = z.union([field, z.array(field).min(1)]).transform((fields) => [fields].flat());
const topicName = z
  .string()
  .regex(/^[\w.-]{1,200}$/, 'may hold only letters, digits, ".", "_" and "-", up to 200');
const range = z
  .tuple([z.number(), z.number()], { error: 'must be [lowest, highest]' })
  .refine(
    ([low, high]) => low < high && Number.isFinite(high - low),
    'must be [lowest, highest], the first below the second',
  );

const category = z
  .union([z.string().trim().min(1).max(200), z.number(), z.boolean()], {
    error: 'must be text, a number, true or false',
  })
  .transform(String);
const categories = z
  .array(category)
  .max(MAX_CATEGORIES)
  .superRefine((names, context) => {
    const twice = names.find((name, at) => names.indexOf(name) !== at);
    if (twice !== undefined) context.addIssue(`lists ${JSON.stringify(twice)} twice`);
    if (names.length < 2) context.addIssue('must list at least two values');
  });

const namedFeature = z
  .strictObject({
    name: field,
    type: z.enum(['linear', 'angle']).default('linear'),
    range: range.optional(),
    categories: categories.optional(),
    other: category.optional(),
  })
  .superRefine(({ type, range, categories, other }, context) => {
    if (categories && (range ?? type === 'angle'))
      context.addIssue('has categories, so it can have no range and be no angle');
    if (other !== undefined && !categories?.includes(other))
      context.addIssue({
        code: 'custom',
        path: ['other'],
        message: "must be one of the feature's categories",
      });
  });

const degreesWithin = (most: number): typeof range =>
  range.refine(([low, high]) => low >= -most && high <= most, `must lie between -${most} and ${most}`);
const region = z.strictObject(
  { lat: degreesWithin(90), lon: degreesWithin(180) },
  {
    error: ({ code }) =>
      code === 'invalid_type' ? 'must be { lat: [south, north], lon: [west, east] }' : undefined,
  },
);

const feature = z.union([
  field.transform((name): z.output<typeof namedFeature> => ({ name, type: 'linear', range: undefined })),
  namedFeature,
  z.strictObject({ lat: field, lon: field, range: region.optional() }),
]);

const time = z.union([
  fieldList.transform((fields) => ({ field: fields, format: undefined, zone: undefined })),
  z.strictObject({
    field: fieldList,
    format: z
      .string()
      .refine(
        isTimeFormat,
        'must be seconds, milliseconds, microseconds, nanoseconds, spreadsheet, or a pattern such as DD/MM/YYYY HH:mm:ss',
      )
      .optional(),
    zone: z.string().refine(isZone, 'must be a time zone such as Europe/Paris or UTC+2').optional(),
  }),
]);

const start = z.union([z.string(), z.number()]).transform((value, context) => {
  if (value === 'earliest' || value === 'latest') return value;
  const ms = timeParser({})(value);
  if (Number.isNaN(ms)) context.addIssue('must be earliest, latest, or a time such as 2026-03-01T10:00:00Z');
  return ms;
});

function isEncoding(name: string): boolean {
  try {
    return Boolean(new TextDecoder(name));
  } catch {
    return false;
  }
}

const source = z.strictObject({
  topic: z
    .union([topicName, z.array(topicName).min(1)])
    .transform((topics) => [...new Set([topics].flat())])
    .optional(),
  file: z.string().min(1).optional(),
  format: z.enum(Object.keys(FORMATS) as [FormatName, ...FormatName[]]).default('auto'),
  schema: z.string().min(1).optional(),
  start: start.default('earliest'),
  onGap: z.enum(['stop', 'skip']).default('stop'),
  missing: z.array(z.union([z.number(), z.string()])).default([]),
  columns: z.array(z.string()).optional(),
  header: z.boolean().optional(),
  delimiter: z
    .string()
    .regex(/^[^"\n\r]$/, 'must be one character, not a quote or a line end')
    .optional(),
  decimal: z.enum(['.', ',']).optional(),
  encoding: z.string().refine(isEncoding, 'must be an encoding such as utf-8 or windows-1252').optional(),
});

const window = z.strictObject({
  every: positiveDuration,
  size: z
    .union([z.literal('all'), positiveDuration], { error: 'must be "all" or a duration such as 15m' })
    .optional(),
  grace: duration.prefault('10s'),
  idleAfter: positiveDuration.prefault('30s'),
  maxAhead: duration.prefault('1h'),
  expireAfter: z
    .union([z.literal('never'), positiveDuration], { error: 'must be "never" or a duration such as 30d' })
    .optional(),
});

const count = z.int().min(1);
const limits = z.strictObject({
  messageBytes: count.default(8 << 20),
  batchBytes: count.max(1 << 30).default(64 << 20),
  depth: count.max(1000).default(64),
  arrayLength: count.default(1_000_000),
  groups: count.default(100_000),
  openPanes: count.default(10_000),
  panesAhead: count.default(100),
  reports: count.max(16_000_000).default(5_000_000),
});

const privacy = z.strictObject({
  shufflerKeys: z.string().min(1).optional(),
  aggregatorKeys: z.string().min(1).optional(),
  roster: z.string().min(1).optional(),
  delta: z.number().min(1e-30).max(0.01).optional(),
  minBatch: count.optional(),
  assumedCorrupt: z.int().min(0).optional(),
  groups: z
    .array(z.union([z.string().min(1).max(1000), z.int()]).transform(String))
    .min(1)
    .max(1000)
    .optional(),
});

type MethodOptions = (typeof methods)[keyof typeof methods]['options'];
const methodOptions = Object.values(methods).map((method) => method.options) as [
  MethodOptions,
  ...MethodOptions[],
];

export const pipelineSchema = z.strictObject({
  name: topicName.max(100).optional(),
  source,
  features: z
    .array(feature)
    .min(1)
    .max(MAX_FEATURES)
    .refine(
      (features) => {
        const names = features.flatMap((one) => ('categories' in one ? one.categories : []));
        return Buffer.byteLength(JSON.stringify(names)) <= MAX_CATEGORY_BYTES;
      },
      `has more than ${MAX_CATEGORY_BYTES / 1024} KiB of categories. Use fewer, or shorter names`,
    ),
  time: time.optional(),
  device: field.optional(),
  groupBy: field.optional(),
  window: window.optional(),
  operator: z.discriminatedUnion('method', methodOptions),
  privacy: privacy.optional(),
  party: partyOptions.optional(),
  score: z.strictObject({ topic: topicName.optional(), file: z.string().min(1).optional() }).optional(),
  synthetic: z
    .strictObject({ topic: topicName.optional(), file: z.string().min(1).optional(), rows: count.optional() })
    .optional(),
  schemaRegistry: registryOptions.optional(),
  seed: z.int().default(1),
  kafka: kafkaOptions.optional(),
  sink: z
    .strictObject({ topic: topicName.optional(), format: z.enum(['json', 'avro']).default('json') })
    .prefault({}),
  limits: limits.prefault({}),
});

/** The schema, with the methods that the program has registered. */
export function currentSchema(): typeof pipelineSchema {
  const extra = [...ownMethods.values()].map(({ method }) => method.options as MethodOptions);
  return extra.length === 0
    ? pipelineSchema
    : pipelineSchema.extend({ operator: z.discriminatedUnion('method', [...methodOptions, ...extra]) });
}

/** A pipeline as a user writes it. */
export type PipelineDefinition = z.input<typeof pipelineSchema>;

/** A checked pipeline, with durations in milliseconds. Plain data, so it can be sent to a thread. */
export type Pipeline = z.output<typeof pipelineSchema> & { name: string };
