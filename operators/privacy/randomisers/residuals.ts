import type { ByteReader, ByteWriter } from '../../../common/bytes.js';
import type { Coins } from '../noise/coins.js';
import type { Randomiser } from './mechanism.js';

/** What is left unsent, by its owner: a device of a replayed fleet, or on a real device a pipeline. */
export type Residuals = Map<string, Float64Array>;

/** Randomises with the owner's residual if the plan asks for one, and otherwise forgets it. A null owner reports only once. */
export function randomiseAs(
  owner: string | null,
  residuals: Residuals,
  randomiser: Randomiser,
  point: Float64Array,
  coins: Coins,
): Uint8Array {
  const { residual } = randomiser;
  if (!residual) {
    if (owner !== null) residuals.delete(owner);
    return randomiser.randomise(point, coins);
  }
  const kept = owner === null ? undefined : residuals.get(owner);
  const unsent = kept?.length === residual.length ? kept : new Float64Array(residual.length);
  if (owner !== null) residuals.set(owner, unsent);
  return residual.randomise(unsent, point, coins);
}

/** count: uint32 | for each, owner: text | unsent: floats */
export function writeResiduals(writer: ByteWriter, residuals: Residuals): ByteWriter {
  writer.uint32(residuals.size);
  for (const [owner, unsent] of residuals) writer.text(owner).floats(unsent);
  return writer;
}

export function readResiduals(reader: ByteReader): Residuals {
  const residuals: Residuals = new Map();
  for (let left = reader.uint32(); left > 0; left--) residuals.set(reader.text(), reader.floats());
  return residuals;
}
