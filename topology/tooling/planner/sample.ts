import { BarycastError } from '../../../common/errors.js';
import { messagesOf, openDataFile } from '../../../connectors/files/data-file.js';
import { displayName } from '../../../connectors/files/text.js';
import { seededRandom } from '../../../operators/core/random.js';
import { boundsOfAll, unitPointOf } from '../../../operators/privacy/randomisers/unit-box.js';
import type { Job } from '../../pipeline/compile.js';
import { numberFlags, wantedFields } from '../../pipeline/shaping.js';
import { readAll } from '../../readings/message-reader.js';
import type { DecodedReading } from '../../readings/reading-decoder.js';
import type { Fault, Rejection } from '../../readings/rejection.js';

const MOST_ROWS = 200_000;
const MOST_COORDINATES = 2 ** 22;

/** A random choice of a file's readings, in random order. */
export interface Sample {
  /** Usable readings in the whole file. */
  readonly readings: number;
  /** How many of those have a value beyond its range. */
  readonly clipped: number;
  /** As the pipeline's space embeds them. */
  readonly coordinates: Float64Array;
  /** The same rows in the unit box, as devices see them. */
  readonly points: Float64Array;
}

export interface SampleListeners {
  readonly onRejection?: (rejection: Rejection) => void;
  /** Told of a guess about the file. */
  readonly onWarning?: (message: string) => void;
}

/** Reads the features alone: every row stands for what one device holds in one window. */
export async function readSample(
  job: Job,
  path: string,
  { onRejection, onWarning }: SampleListeners,
): Promise<Sample> {
  const pipeline = { ...job.pipeline, time: undefined, device: undefined, groupBy: undefined };
  const { space } = job;
  const { dims } = space;
  const { source, limits, seed } = pipeline;
  const fields = wantedFields(pipeline);
  const [bounds, random] = [boundsOfAll(space, 'A plan'), seededRandom(`sample ${seed}`)];
  const most = Math.min(MOST_ROWS, Math.floor(MOST_COORDINATES / dims));
  const kept = new Float64Array(most * dims);
  let [readings, clipped] = [0, 0];
  let firstFault: Fault | undefined;

  function take({ features, coordinates: row }: DecodedReading): void {
    clipped += Number(
      bounds.some(({ range, wraps }, at) => !wraps && (features[at] < range[0] || features[at] > range[1])),
    );
    const place = Math.floor(random() * (readings + 1));
    if (readings < most) kept.copyWithin(readings * dims, place * dims, (place + 1) * dims);
    if (place < most) kept.set(row, place * dims);
    readings++;
  }

  const isSample = path !== source.file;
  const file = await openDataFile({ ...source, isSample, path, limits, onWarning }, fields);
  const isNumber = numberFlags(pipeline);
  await readAll({ ...job, pipeline }, messagesOf(file, fields, isNumber), {
    take,
    reject(rejection) {
      firstFault ??= rejection;
      onRejection?.(rejection);
    },
  });
  if (readings === 0) {
    const cause = firstFault ? `In the first row, ${firstFault.detail}.` : 'It has no rows of data.';
    throw new BarycastError('INPUT', `The sample ${displayName(path)} has no usable reading. ${cause}`);
  }

  const count = Math.min(most, readings);
  const coordinates = kept.slice(0, count * dims);
  if (space.isFlat)
    return {
      readings,
      clipped,
      coordinates,
      points: coordinates.map((value) => Math.min(1, Math.max(0, value))),
    };
  const points = new Float64Array(count * bounds.length);
  for (let at = 0; at < count; at++) points.set(unitPointOf(space, coordinates, at), at * bounds.length);
  return { readings, clipped, coordinates, points };
}
