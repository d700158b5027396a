import { z } from 'zod';
import { BarycastError } from '../../../common/errors.js';
import { readJsonItems } from '../../../connectors/files/lines.js';
import { displayName, readText, UNICODE_ONLY } from '../../../connectors/files/text.js';
import { parseExactly } from '../../../connectors/formats/json-text.js';
import { foldName } from '../../../connectors/formats/rows.js';
import { featureLabels } from '../../pipeline/features.js';
import type { Pipeline } from '../../pipeline/schema.js';
import type { GivenCentroid } from './centroid-retention.js';

const update = z.object({
  features: z.array(z.string()),
  centroids: z.array(z.object({ id: z.int(), position: z.array(z.number()) })),
  distance: z.string().optional(),
});

/** The centroids of the last update that has any, in a file that `run` or `tail` printed. */
export async function readCentroids(path: string, pipeline: Pipeline): Promise<GivenCentroid[]> {
  const name = displayName(path);
  const refusal = (problem: string): BarycastError => new BarycastError('INPUT', `${name} ${problem}`);
  let last: z.output<typeof update> | undefined;
  const chunks = readText({ path, ...UNICODE_ONLY });
  for await (const items of readJsonItems(chunks, pipeline.limits.messageBytes, name)) {
    for (const { line, text } of items) {
      const { data } = update.safeParse(parseExactly(text));
      if (!data) throw refusal(`has something other than an update at line ${line}.`);
      if (data.centroids.length > 0) last = data;
    }
  }
  if (!last)
    throw refusal(
      'has no update with centroids. Save what "barycast run" or "barycast tail" prints with --output json.',
    );
  const wanted = featureLabels(pipeline).map((label) => label.name);
  if (JSON.stringify(last.features.map(foldName)) !== JSON.stringify(wanted.map(foldName)))
    throw refusal(
      `has centroids of ${last.features.join(', ')}, and the pipeline's features are ${wanted.join(', ')}.`,
    );
  if (last.distance === 'manhattan')
    throw refusal('measures Manhattan distance, and retention is worked out for straight lines.');
  return last.centroids;
}
