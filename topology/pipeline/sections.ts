// The sections of a pipeline file that need no Kafka. schema.ts joins them to the rest.
import { z } from 'zod';
import { duration, positiveDuration, signedDuration } from '../../common/duration.js';
import { type FormatName, FORMATS } from '../../connectors/formats/formats.js';
import type { DecodeFunction } from '../../connectors/formats/own-format.js';
import { isTimeFormat, isZone, timeParser } from '../../connectors/formats/time.js';
import type { Method } from '../../operators/contract.js';
import { MAX_DIMS } from '../../operators/core/kernel/kernel.js';
import { methods } from '../../operators/registry.js';
import { ExpressionError, MAX_EXPRESSION_LENGTH, parseExpression } from './expression.js';
import { nameOfLent, ownMethods } from './methods.js';

export const MAX_FEATURES = 2000;
export const MAX_CATEGORIES = 4096;
/** All categories travel in every plan, and must leave room there for the parameters. */
const MAX_CATEGORY_BYTES = 128 * 1024;

export const fieldRef = z.union([z.string().min(1), z.int().min(1)], {
  error: ({ input }) => (input === undefined ? undefined : 'must be a field name, or a column number from 1'),
});
/** It stays text, so that a pipeline is plain data. */
export const expression = z
  .string()
  .trim()
  .min(1)
  .max(MAX_EXPRESSION_LENGTH)
  .superRefine((text, context) => {
    try {
      if (text.length <= MAX_EXPRESSION_LENGTH) parseExpression(text);
    } catch (error) {
      if (!(error instanceof ExpressionError)) throw error;
      context.addIssue(error.message);
    }
  });
export const fieldOrValue = z.union([fieldRef, z.strictObject({ value: expression })]);
export const groupBySection = z.union([fieldOrValue, z.array(fieldOrValue).min(1).max(20)]);
const fieldList = z.union([fieldRef, z.array(fieldRef).min(1)]).transform((fields) => [fields].flat());
export const topicName = z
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
    name: fieldRef,
    type: z.enum(['linear', 'angle', 'vector']).default('linear'),
    value: expression.optional(),
    length: z.int().min(1).max(MAX_DIMS).optional(),
    normalize: z.boolean().optional(),
    range: range.optional(),
    categories: categories.optional(),
    other: category.optional(),
  })
  .superRefine(({ type, value, length, normalize, range, categories, other }, context) => {
    if (type !== 'vector' && (length ?? normalize) !== undefined)
      context.addIssue('has a length or normalize, which need  type: vector');
    if (type === 'vector' && length === undefined) context.addIssue('is a vector, so it needs a length');
    if (type === 'vector' && (categories ?? value))
      context.addIssue('is a vector, so it can have no categories and no value');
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
  fieldRef.transform((name): z.output<typeof namedFeature> => ({ name, type: 'linear', range: undefined })),
  namedFeature,
  z.strictObject({ lat: fieldRef, lon: fieldRef, range: region.optional() }),
]);

export const featuresSection = z
  .array(feature)
  .min(1)
  .max(MAX_FEATURES)
  .refine(
    (features) => {
      const names = features.flatMap((one) => ('categories' in one ? one.categories : []));
      return Buffer.byteLength(JSON.stringify(names)) <= MAX_CATEGORY_BYTES;
    },
    `has more than ${MAX_CATEGORY_BYTES / 1024} KiB of categories. Use fewer, or shorter names`,
  );

export const timeSection = z.union([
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

function isPattern(text: string): boolean {
  try {
    return Boolean(new RegExp(text));
  } catch {
    return false;
  }
}

export const sourceSection = z.strictObject({
  topic: z
    .union([
      z.union([topicName, z.array(topicName).min(1)]).transform((topics) => [...new Set([topics].flat())]),
      z.strictObject({
        pattern: z.string().min(1).max(1000).refine(isPattern, 'must be a regular expression'),
      }),
    ])
    .optional(),
  file: z.string().min(1).optional(),
  format: z.enum(Object.keys(FORMATS) as [FormatName, ...FormatName[]]).default('auto'),
  schema: z.string().min(1).optional(),
  message: z.string().min(1).optional(),
  decode: z
    .custom<DecodeFunction>(
      (given) => typeof given === 'function',
      'must be a function, so only a program can set it',
    )
    .optional(),
  each: z.string().min(1).max(1000).optional(),
  where: expression.optional(),
  pivot: z
    .strictObject({
      name: fieldOrValue.optional(),
      value: fieldOrValue.optional(),
      every: positiveDuration.optional(),
      hold: duration.optional(),
    })
    .optional(),
  repartition: z.boolean().optional(),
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

export const windowSection = z.strictObject({
  every: positiveDuration,
  size: z
    .union([z.literal('all'), positiveDuration], { error: 'must be "all" or a duration such as 15m' })
    .optional(),
  offset: signedDuration.optional(),
  grace: duration.prefault('10s'),
  idleAfter: positiveDuration.prefault('30s'),
  maxAhead: duration.prefault('1h'),
  expireAfter: z
    .union([z.literal('never'), positiveDuration], { error: 'must be "never" or a duration such as 30d' })
    .optional(),
});

export const positiveCount = z.int().min(1);
export const limitsSection = z.strictObject({
  messageBytes: positiveCount.default(8 << 20),
  batchBytes: positiveCount.max(1 << 30).default(64 << 20),
  /** What is left of Kafka's default limit on a batch, after its headers. */
  updateBytes: positiveCount.max(1 << 30).default(1_048_400),
  depth: positiveCount.max(1000).default(64),
  arrayLength: positiveCount.default(1_000_000),
  groups: positiveCount.default(100_000),
  devices: positiveCount.default(100_000),
  heldRecords: positiveCount.default(2_000_000),
  modelBytes: positiveCount.default(128 << 20),
  openPanes: positiveCount.default(10_000),
  panesAhead: positiveCount.default(100),
  reports: positiveCount.max(16_000_000).default(5_000_000),
});

export const privacySection = z.strictObject({
  shufflerKeys: z.string().min(1).optional(),
  aggregatorKeys: z.string().min(1).optional(),
  roster: z.string().min(1).optional(),
  delta: z.number().min(1e-30).max(0.01).optional(),
  minBatch: positiveCount.optional(),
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

export const operatorSection = z.discriminatedUnion('method', methodOptions);

/** With the methods that the program has registered, or else the one that it lends. */
export function currentOperatorSection(lent?: Method): typeof operatorSection {
  if (lent) nameOfLent(lent);
  const own = lent ? [lent] : [...ownMethods.values()].map(({ method }) => method);
  const extra = own.map(({ options }) => options as MethodOptions);
  return extra.length === 0 ? operatorSection : z.discriminatedUnion('method', [...methodOptions, ...extra]);
}
