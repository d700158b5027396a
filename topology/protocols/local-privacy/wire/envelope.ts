// A report on the wire (docs/wire-format.md). Numbers are little-endian.
//   format: 1 byte | shuffler's key id: 4 | plan id: 8 | window start in ms: int64 | outer seal
// The outer seal holds the inner one, and that holds the randomiser's bytes. With one seal the same bytes
// would sit in both topics, and whoever read both could undo the shuffle.
import { type Bytes, concatBytes, fromHex, utf8 } from '../../../../common/portable-bytes.js';
import { SEAL_BYTES } from '../../../../connectors/hpke/key-schedule.js';
import { type Sealer, sealerFor } from '../../../../connectors/hpke/sealer.js';
import { KEY_ID_BYTES, type Plan, PLAN_ID_BYTES, type KeyHolder, KEY_HOLDERS } from './plan.js';

export const REPORT_FORMAT = 1;
export const KEY_ID_AT = 1;
export const PLAN_ID_AT = KEY_ID_AT + KEY_ID_BYTES;
export const WINDOW_AT = PLAN_ID_AT + PLAN_ID_BYTES;
export const HEADER_BYTES = WINDOW_AT + 8;

export const sealInfo = (role: KeyHolder): Bytes => utf8(`barycast report ${REPORT_FORMAT} ${role}`);

export const innerBytes = (plan: Plan): number => plan.randomiser.reportBytes + SEAL_BYTES;

export const wireBytes = (plan: Plan): number => HEADER_BYTES + SEAL_BYTES + innerBytes(plan);

export function reportHeader(plan: Plan, windowStartMs: number): Bytes {
  const header = concatBytes(
    [REPORT_FORMAT],
    fromHex(plan.keys.shuffler.id),
    fromHex(plan.id),
    new Uint8Array(8),
  );
  new DataView(header.buffer).setBigInt64(WINDOW_AT, BigInt(windowStartMs), true);
  return header;
}

/** What both seals are bound to. It is the same for the whole crowd, and says nothing of the device. */
export function associatedData(plan: Plan, header: Uint8Array): Bytes {
  return concatBytes(header, plan.digest);
}

/** Only test vectors pass `ephemerals`. */
export type ReportSealer = (
  randomised: Uint8Array,
  windowStartMs: number,
  ephemerals?: Record<KeyHolder, CryptoKeyPair>,
) => Promise<Bytes>;

export async function reportSealerFor(
  plan: Plan,
  makeSealer: (key: Bytes, info: Bytes) => Sealer | Promise<Sealer> = sealerFor,
): Promise<ReportSealer> {
  const [outer, inner] = await Promise.all(
    KEY_HOLDERS.map(async (role) => makeSealer(fromHex(plan.keys[role].publicKey), sealInfo(role))),
  );
  return async (randomised, windowStartMs, ephemerals) => {
    const header = reportHeader(plan, windowStartMs);
    const associated = associatedData(plan, header);
    const forAggregator = await inner(randomised, associated, ephemerals?.aggregator);
    return concatBytes(header, await outer(forAggregator, associated, ephemerals?.shuffler));
  };
}
