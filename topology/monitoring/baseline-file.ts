// The file that `barycast learn` writes and `monitor.baseline` names.
import { readFileSync } from 'node:fs';
import { z } from 'zod';
import { messageOf, refuse } from '../../common/errors.js';
import { type Baseline, baselineShape } from '../../operators/monitoring/baseline.js';

const FORMAT = 1;
const AGAIN = 'Write it with "barycast learn".';

const fileShape = z.object({
  format: z.int(),
  features: z.array(z.string()),
  /** Where it was learned. */
  devices: z.int().min(1),
  from: z.string().nullable(),
  to: z.string().nullable(),
  baseline: baselineShape,
});

export type BaselineFile = Omit<z.output<typeof fileShape>, 'format'>;

/** JSON, with each list of values on one line. */
export function baselineText(file: BaselineFile): string {
  const text = JSON.stringify({ format: FORMAT, ...file }, null, 2);
  return `${text.replace(/\[\n[^"[\]{}]*\]/g, (list) => list.replace(/\s+/g, '').replaceAll(',', ', '))}\n`;
}

function parsed(path: string): unknown {
  try {
    return JSON.parse(readFileSync(path, 'utf8').replace(/^\uFEFF/, ''));
  } catch (error) {
    const problem = error instanceof SyntaxError ? 'it is not JSON in UTF-8' : messageOf(error);
    return refuse(`Cannot read monitor.baseline, ${path}: ${problem}. ${AGAIN}`);
  }
}

/** Refuses one that is not for these features, which make `dims` coordinates. */
export function readBaseline(
  path: string,
  features: readonly string[],
  dims: number,
): { baseline: Baseline; devices: number } {
  const given = parsed(path);
  const { format = 0 } = (given ?? {}) as { format?: number };
  if (format > FORMAT)
    refuse(`${path} has format ${format}, and this release reads up to ${FORMAT}. Upgrade Barycast.`);
  const { data: file, error } = fileShape.safeParse(given);
  if (error) {
    const [{ path: keys, message }] = error.issues;
    refuse(`${path} is not a baseline: ${keys.join('.') || 'it'} is wrong (${message}). ${AGAIN}`);
  }
  const listed = (names: readonly string[]): string => names.map((name) => JSON.stringify(name)).join(', ');
  const lacked = features.filter((name) => !file.features.includes(name));
  const extra = file.features.filter((name) => !features.includes(name));
  const problems = [
    lacked.length > 0 && `it lacks ${listed(lacked)}`,
    extra.length > 0 && `it has ${listed(extra)}, which the pipeline has not`,
  ].filter(Boolean);
  if (problems.length === 0 && listed(file.features) !== listed(features))
    problems.push(`it has them in the order ${listed(file.features)}`);
  if (problems.length === 0 && file.baseline.scale.length !== dims) problems.push('they are of other types');
  if (problems.length > 0)
    refuse(`${path} is a baseline for other features: ${problems.join(', and ')}. ${AGAIN}`);
  return file;
}
