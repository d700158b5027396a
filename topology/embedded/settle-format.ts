import { recognisedFormat } from '../../connectors/files/data-file.js';
import type { Pipeline } from '../pipeline/schema.js';
import { wantedFields } from '../pipeline/shaping.js';
import { settleTimeFormat } from './settle-time.js';

/**
 * The pipeline with what only its file can say: its format, and how its times are written. A format changes which
 * fields are wanted, so this comes before compiling. The file must be one that can be read again.
 */
export async function settleForFile(pipeline: Pipeline, path: string): Promise<Pipeline> {
  const { source, limits } = pipeline;
  const format = await recognisedFormat({ ...source, path, limits }, wantedFields(pipeline));
  return settleTimeFormat(format ? { ...pipeline, source: { ...source, format } } : pipeline, path);
}
