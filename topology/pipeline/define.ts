import { resolve } from 'node:path';
import { BarycastError } from '../../common/errors.js';
import { resolveCredentials } from '../../connectors/credentials.js';
import { STANDARD_INPUT } from '../../connectors/files/text.js';
import { compile } from './compile.js';
import { methodOf } from './methods.js';
import { keyOf, type Problem, problemsOf, wording } from './problems.js';
import { brokenRules } from './rules.js';
import { currentSchema, type Pipeline } from './schema.js';

export interface DefinitionOrigin {
  /** What relative paths start from. Default: the working directory. */
  readonly folder?: string;
  readonly defaultName?: string;
  /** Where a key stands, as a prefix for its problem. */
  readonly locate?: (path: Problem['path']) => string;
}

/** Checks a pipeline and fills in its defaults. Throws a CONFIG error with a line for each problem. */
export function definePipeline(definition: unknown, origin: DefinitionOrigin = {}): Pipeline {
  const { folder = '.', defaultName = 'pipeline', locate = () => '' } = origin;
  const refusal = (problems: Problem[]): BarycastError =>
    new BarycastError(
      'CONFIG',
      problems.map(({ path, text }) => `${locate(path)}${keyOf(path)} ${text}`).join('\n'),
    );

  const parsed = currentSchema().safeParse(definition, { error: wording });
  if (!parsed.success) throw refusal(problemsOf(parsed.error.issues));
  const pipeline = { ...parsed.data, name: parsed.data.name ?? defaultName };
  const problems = brokenRules(pipeline, parsed.data.name !== undefined);
  if (problems.length > 0) throw refusal(problems);

  const { source } = pipeline;
  if (source.file && source.file !== STANDARD_INPUT) source.file = resolve(folder, source.file);
  source.schema &&= resolve(folder, source.schema);
  const { privacy = {} } = pipeline;
  for (const key of ['shufflerKeys', 'aggregatorKeys', 'roster'] as const)
    if (privacy[key]) privacy[key] = resolve(folder, privacy[key]);
  const { party, schemaRegistry, score, synthetic } = pipeline;
  for (const named of methodOf(pipeline).files?.(pipeline.operator) ?? [])
    named.file = resolve(folder, named.file);
  if (party) party.keys = resolve(folder, party.keys);
  for (const { tls, sasl } of [pipeline.kafka, party?.kafka].filter((kafka) => kafka !== undefined))
    resolveCredentials(folder, tls, sasl && ('token' in sasl ? sasl.token : sasl.password));
  resolveCredentials(folder, schemaRegistry?.tls, schemaRegistry?.password);
  for (const [key, output] of Object.entries({ score, synthetic })) {
    if (!output?.file) continue;
    output.file = resolve(folder, output.file);
    if (output.file === source.file)
      throw refusal([{ path: [key, 'file'], text: 'must not be the source.' }]);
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
