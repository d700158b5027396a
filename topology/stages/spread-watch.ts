import { type Piece, senderOf } from '../readings/piece.js';

const DEVICES_WATCHED = 2000;
/** All of the first records are looked at, and then a sample whose stride no usual cycle of sensors divides. */
const LOOKED_AT_IN_FULL = 100_000;
const STRIDE = 97;

export const SPREAD =
  'A device has records in more than one partition, so no task sees all of them in order. Set source.repartition: true. If these are several devices, name the field that tells them apart as "device".';

/** Shared by the tasks of one process, to notice a device that more than one of them hears from. */
export class SpreadWatch {
  private inputs: Map<string, string> | undefined = new Map();
  private seen = 0;

  /** True the first time that any device is found in a second input. */
  isNews(piece: Pick<Piece, 'device' | 'group'>, input: string): boolean {
    const { inputs } = this;
    if (!inputs || (++this.seen > LOOKED_AT_IN_FULL && this.seen % STRIDE !== 0)) return false;
    const known = inputs.get(senderOf(piece));
    if (known === undefined && inputs.size < DEVICES_WATCHED) inputs.set(senderOf(piece), input);
    if (known === undefined || known === input) return false;
    this.inputs = undefined;
    return true;
  }
}
