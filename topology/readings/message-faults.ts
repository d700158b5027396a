import { entryIn } from '../../common/maps.js';
import type { Messages } from '../../connectors/formats/rows.js';
import type { Fault, Reason, Rejection } from './rejection.js';

/** Gathers one message's bad readings by reason, so that its bytes are not repeated for each of them. */
export class MessageFaults {
  private readonly faults = new Map<Reason, { detail: string; indexes: number[] }>();

  add({ reason, detail }: Fault, index: number): void {
    entryIn(this.faults, reason, () => ({ detail, indexes: [] })).indexes.push(index);
  }

  flush(
    messages: Messages,
    message: number,
    readings: number,
    reject?: (rejection: Rejection) => void,
  ): void {
    if (this.faults.size === 0) return;
    // Emptied first, since `reject` may throw.
    const faults = [...this.faults];
    this.faults.clear();
    if (!reject) return;
    const source = {
      origin: messages.origin(message),
      key: messages.key(message),
      value: messages.value(message),
    };
    for (const [reason, { detail, indexes }] of faults) {
      const rejection = {
        reason,
        detail,
        count: indexes.length,
        ...source,
        ...(readings > 1 && { indexes }),
      };
      reject(rejection);
    }
  }
}
