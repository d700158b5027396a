// A token of joint response on the wire (docs/methods/ldp-histogram.md):
//   the header of its window's reports | one byte, 1 for the token that makes a lie less likely, sealed
// The seal is HPKE in its authenticated mode, from the shuffler's key in the plan to the device's own, and is
// bound to the plan and the window. So only that device can read it, and only the shuffler can have made it.
import { type Bytes, fromHex, toHex, utf8 } from '../../../../common/portable-bytes.js';
import { authenticatedOpener, portablePublicKey } from '../../../../connectors/hpke/authenticated-opener.js';
import { KEY_BYTES, SEAL_BYTES } from '../../../../connectors/hpke/key-schedule.js';
import type { Token } from '../../../../operators/privacy/randomisers/dealt-response.js';
import { associatedData, HEADER_BYTES, reportHeader } from './envelope.js';
import type { Plan } from './plan.js';

export const TOKEN_INFO: Bytes = utf8('barycast token 1');
const TOKEN_BYTES = HEADER_BYTES + SEAL_BYTES + 1;

/** The private key stays on the device, and the public one goes on the shuffler's roster. Both are in hex. */
export async function newTokenKey(): Promise<{ privateKey: string; publicKey: string }> {
  const privateKey = crypto.getRandomValues(new Uint8Array(KEY_BYTES));
  return { privateKey: toHex(privateKey), publicKey: toHex(await portablePublicKey(privateKey)) };
}

/** The last of `tokens` that the shuffler dealt to this key for this plan and window, or 0 if there is none. */
export async function tokenAmong(
  tokens: readonly Uint8Array[],
  privateKey: string | undefined,
  plan: Plan,
  windowStartMs: number,
): Promise<Token> {
  if (!plan.randomiser.dealt || privateKey === undefined) return 0;
  const header = reportHeader(plan, windowStartMs);
  const open = authenticatedOpener(fromHex(privateKey), fromHex(plan.keys.shuffler.publicKey), TOKEN_INFO);
  for (const token of tokens.toReversed()) {
    if (token.length !== TOKEN_BYTES || header.some((byte, at) => byte !== token[at])) continue;
    const opened = await open(token.subarray(HEADER_BYTES), associatedData(plan, header));
    if (opened) return opened[0] === 1 ? 1 : -1;
  }
  return 0;
}
