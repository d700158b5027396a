import { resolve } from 'node:path';
import { BarycastError } from '../../common/errors.js';
import { resolveCredentials } from '../../connectors/credentials.js';
import { STANDARD_INPUT } from '../../connectors/files/standard-input.js';
import { formatOf } from '../../connectors/formats/formats.js';
import { resolveToken } from '../../connectors/tokens/options.js';
import type { Method } from '../../operators/contract.js';
import { compile } from './compile.js';
import { lentMethods, methodOf, nameOfLent, NO_OPERATOR } from './methods.js';
import { type Locate, refusalOf } from './problems.js';
import { brokenRules } from './rules.js';
import type { ParsedKeys, Pipeline } from './schema.js';
import { windowSection } from './sections.js';
import { wantedFields } from './shaping.js';

const MINUTE_MS = 60_000;

export interface DefinitionOrigin {
  /** What relative paths start from. Default: the working directory. */
  readonly folder?: string;
  readonly defaultName?: string;
  readonly locate?: Locate;
}

/** Checks the rules between a pipeline's keys, makes its paths absolute, and lets its method check its options. */
export function settle(keys: ParsedKeys, origin: DefinitionOrigin, lent?: Method): Pipeline {
  const { folder = '.', defaultName = 'pipeline', locate = () => '' } = origin;
  const { topic, ...others } = keys.source;
  const topics = !topic || Array.isArray(topic) ? topic && { topic } : { topic: [], ...topic };
  const { name = defaultName, operator = NO_OPERATOR } = keys;
  const pipeline: Pipeline = { ...keys, name, operator, source: { ...others, ...topics } };
  if (keys.monitor && !keys.operator) {
    // A monitor measures each feature by its own spread.
    delete pipeline.scale;
    // It publishes no window, but shaping on a stream closes its slots by one.
    const slotMs = others.pivot?.every ?? 1;
    if (topic)
      pipeline.window ??= windowSection.parse({ every: `${MINUTE_MS % slotMs ? slotMs : MINUTE_MS}ms` });
  }
  // A format's own time is the one that its users mean.
  const { supplies } = formatOf(pipeline.source);
  if (supplies && (pipeline.window ?? pipeline.monitor))
    pipeline.time ??= { field: [supplies.time], format: undefined, zone: undefined };
  if (lent && pipeline.operator.method === nameOfLent(lent)) lentMethods.set(pipeline.operator, lent);
  const problems = brokenRules(pipeline, keys.name !== undefined);
  if (problems.length > 0) throw refusalOf(problems, locate);

  const { source } = pipeline;
  if (source.file && source.file !== STANDARD_INPUT) source.file = resolve(folder, source.file);
  source.schema &&= resolve(folder, source.schema);
  if (source.topic) formatOf(source).check?.(source, wantedFields(pipeline), pipeline.limits);
  const { privacy = {} } = pipeline;
  for (const key of ['shufflerKeys', 'aggregatorKeys', 'roster'] as const)
    if (privacy[key]) privacy[key] = resolve(folder, privacy[key]);
  const { party, schemaRegistry, score, synthetic } = pipeline;
  for (const named of methodOf(pipeline).files?.(pipeline.operator) ?? [])
    named.file = resolve(folder, named.file);
  if (pipeline.monitor?.baseline) pipeline.monitor.baseline = resolve(folder, pipeline.monitor.baseline);
  if (party) party.keys = resolve(folder, party.keys);
  for (const { tls, sasl } of [pipeline.kafka, party?.kafka].filter((kafka) => kafka !== undefined)) {
    resolveCredentials(folder, tls, sasl && 'password' in sasl ? sasl.password : undefined);
    if (sasl && 'token' in sasl) resolveToken(folder, sasl.token);
  }
  resolveToken(folder, schemaRegistry?.token);
  resolveCredentials(folder, schemaRegistry?.tls, schemaRegistry?.password);
  for (const [key, output] of Object.entries({ score, synthetic })) {
    if (!output?.file) continue;
    output.file = resolve(folder, output.file);
    if (output.file === source.file)
      throw refusalOf([{ path: [key, 'file'], text: 'must not be the source.' }], locate);
  }
  try {
    compile(pipeline);
  } catch (cause) {
    if (!(cause instanceof BarycastError)) throw cause;
    const key = /^operator\.\w+/.exec(cause.message)?.[0] ?? 'operator';
    throw new BarycastError('CONFIG', locate(key.split('.')) + cause.message, { cause });
  }
  return pipeline;
}
