import { ByteReader, ByteWriter } from '../../common/bytes.js';
import { readTracks, type Tracks, writeTracks } from '../../operators/core/tracking/tracks.js';

/** What the solve stage keeps of a group between windows. */
export interface GroupState {
  readonly generation: number;
  /** Of the next update. */
  readonly sequence: number;
  readonly firstStartMs: number;
  readonly lastEndMs: number;
  readonly tracks: Tracks;
  readonly memory?: Uint8Array;
}

/** generation, sequence, firstStartMs, lastEndMs: floats | tracks | memory: bytes, empty for none */
export function encodeGroup(group: GroupState): Uint8Array {
  const writer = new ByteWriter()
    .float(group.generation)
    .float(group.sequence)
    .float(group.firstStartMs)
    .float(group.lastEndMs);
  return writeTracks(writer, group.tracks)
    .bytes(group.memory ?? new Uint8Array(0))
    .finish();
}

export function decodeGroup(bytes: Uint8Array, dims: number): GroupState {
  const reader = new ByteReader(bytes, "A group's state");
  const [generation, sequence, firstStartMs, lastEndMs] = [
    reader.float(),
    reader.float(),
    reader.float(),
    reader.float(),
  ];
  const tracks = readTracks(reader, dims);
  const memory = reader.bytes();
  reader.end();
  return {
    generation,
    sequence,
    firstStartMs,
    lastEndMs,
    tracks,
    memory: memory.length > 0 ? memory : undefined,
  };
}
