import { BarycastError } from '../../../common/errors.js';
import { addWords, fromFixedPoint, type Masks, toFixedPoint } from './masks.js';

/** How one party reaches the others during one run of a protocol. Parties are numbered as they are listed. */
export interface Link {
  readonly self: number;
  readonly masks: Masks;
  send(to: readonly number[], message: Uint8Array): Promise<void>;
  /** That party's next message, in the order of sending. */
  receive(from: number): Promise<Uint8Array>;
}

const bytesOf = (values: ArrayBufferView): Uint8Array =>
  new Uint8Array(values.buffer, values.byteOffset, values.byteLength);

/** Parties that take the same steps in the same order. The first leads, and the others follow. */
export class Team {
  readonly leader: number;
  readonly isLeader: boolean;
  private readonly followers: number[];

  constructor(
    readonly link: Link,
    readonly members: readonly number[],
    /** Counts the values that went into this party's sums. */
    readonly tally = { summed: 0 },
  ) {
    [this.leader, ...this.followers] = members;
    this.isLeader = link.self === this.leader;
  }

  part(members: readonly number[]): Team {
    return new Team(this.link, members, this.tally);
  }

  /** The leader alone calls `decide`, and every member gets its answer. */
  async announce(decide: () => Int32Array): Promise<Int32Array> {
    if (!this.isLeader) return new Int32Array(await this.receive(this.leader, Int32Array.BYTES_PER_ELEMENT));
    const decision = decide();
    await this.link.send(this.followers, bytesOf(decision));
    return decision;
  }

  /** The leader gets the labels of each of `holders`, and a follower none. */
  async gather(labels: Int32Array, holders = this.members): Promise<Int32Array[]> {
    const { self } = this.link;
    if (!this.isLeader) {
      if (holders.includes(self)) await this.link.send([this.leader], bytesOf(labels));
      return [];
    }
    const all: Int32Array[] = [];
    for (const holder of holders)
      all.push(holder === self ? labels : new Int32Array(await this.receive(holder, 4, labels.length)));
    return all;
  }

  /** The leader gets the sum of every member's values. A follower gets no value back. */
  async sum(values: Float64Array): Promise<Float64Array> {
    if (this.followers.length === 0) return values;
    this.tally.summed += values.length;
    const words = toFixedPoint(values, this.members.length);
    if (!this.isLeader) {
      this.link.masks.hide(words, this.followers);
      await this.link.send([this.leader], bytesOf(words));
      return new Float64Array(0);
    }
    for (const follower of this.followers)
      addWords(words, new BigUint64Array(await this.receive(follower, 8, words.length)));
    return fromFixedPoint(words);
  }

  private async receive(from: number, itemBytes: number, items?: number): Promise<ArrayBuffer> {
    const message = await this.link.receive(from);
    if (message.length % itemBytes !== 0 || (items !== undefined && message.length !== items * itemBytes)) {
      throw new BarycastError(
        'CORRUPT',
        `operator.parties[${from}] sent a message of the wrong length. Run the same release at every party.`,
      );
    }
    return new Uint8Array(message).buffer;
  }
}
