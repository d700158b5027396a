import type { ByteReader, ByteWriter } from '../../../common/bytes.js';

/** What is remembered of a published cluster, so that the next window's clusters can inherit its id. */
export interface Track {
  readonly id: number;
  readonly weight: number;
  readonly radius: number;
  /** The weight when `anchor` was set, which says how exact that was. */
  readonly anchorWeight: number;
  readonly centre: Float64Array;
  /** Where subscribers were last told that it appeared or moved to. */
  readonly anchor: Float64Array;
  /** Its move in the last window. */
  readonly step: Float64Array;
}

export interface Tracks {
  readonly nextId: number;
  readonly tracks: readonly Track[];
}

export const NO_TRACKS: Tracks = { nextId: 0, tracks: [] };

/** nextId: float | floats, for each track: id, weight, radius, anchorWeight, centre, anchor, step. */
export function writeTracks(writer: ByteWriter, { nextId, tracks }: Tracks): ByteWriter {
  const rows = tracks.flatMap((track) => [
    ...[track.id, track.weight, track.radius, track.anchorWeight],
    ...[...track.centre, ...track.anchor, ...track.step],
  ]);
  return writer.float(nextId).floats(Float64Array.from(rows));
}

export function readTracks(reader: ByteReader, dims: number): Tracks {
  const nextId = reader.float();
  const rows = reader.floats();
  const stride = 4 + 3 * dims;
  reader.expect(Number.isInteger(nextId) && rows.length % stride === 0, 'its clusters have other features');
  const tracks = Array.from({ length: rows.length / stride }, (_, index): Track => {
    const row = rows.subarray(index * stride, (index + 1) * stride);
    const [centre, anchor, step] = [0, 1, 2].map((part) =>
      row.subarray(4 + part * dims, 4 + (part + 1) * dims),
    );
    return { id: row[0], weight: row[1], radius: row[2], anchorWeight: row[3], centre, anchor, step };
  });
  return { nextId, tracks };
}
