// The shuffler's and the aggregator's side of envelope.ts. A bad report gives a reason to count, never an error.
import { asBuffer } from '../../../../common/bytes.js';
import { BarycastError } from '../../../../common/errors.js';
import { fromHex } from '../../../../common/portable-bytes.js';
import { type Opener, openerFor } from '../../../../connectors/hpke/opener.js';
import {
  associatedData,
  HEADER_BYTES,
  innerBytes,
  KEY_ID_AT,
  PLAN_ID_AT,
  REPORT_FORMAT,
  reportHeader,
  sealInfo,
  WINDOW_AT,
  wireBytes,
} from './envelope.js';
import type { KeyRing } from './key-ring.js';
import type { Plan, KeyHolder } from './plan.js';

export type ReportFault = 'length' | 'format' | 'key' | 'plan' | 'window' | 'seal';

/** What a report claims. Nothing is proven until it opens. */
export interface ReportHeader {
  readonly keyId: string;
  readonly planId: string;
  readonly windowStartMs: number;
}

export function readHeader(report: Uint8Array): ReportHeader | ReportFault {
  if (report.length < HEADER_BYTES) return 'length';
  if (report[0] !== REPORT_FORMAT) return 'format';
  const bytes = asBuffer(report);
  const windowStartMs = Number(bytes.readBigInt64LE(WINDOW_AT));
  if (!Number.isSafeInteger(windowStartMs)) return 'window';
  return {
    keyId: bytes.toString('hex', KEY_ID_AT, PLAN_ID_AT),
    planId: bytes.toString('hex', PLAN_ID_AT, WINDOW_AT),
    windowStartMs,
  };
}

export type BatchOpener = (sealed: Uint8Array) => Uint8Array | ReportFault;

/**
 * Opens the ring's layer of the reports of one plan and window. The shuffler's takes a whole report and gives
 * the inner seal; the aggregator's takes that and gives the randomiser's bytes. Throws if the ring lacks the
 * plan's key, since that would lose the whole window.
 */
export function batchOpener(ring: KeyRing, plan: Plan, windowStartMs: number): BatchOpener {
  const open = openerOf(ring, plan);
  const header = asBuffer(reportHeader(plan, windowStartMs));
  const associated = associatedData(plan, header);
  if (ring.role === 'aggregator') {
    return (inner) => (inner.length === innerBytes(plan) ? (open(inner, associated) ?? 'seal') : 'length');
  }
  const isPlanned = windowStartMs >= plan.fromMs && windowStartMs % plan.everyMs === 0;
  return (report) => {
    const differs = (start: number, end: number): boolean =>
      header.compare(report, start, end, start, end) !== 0;
    if (report.length !== wireBytes(plan)) return 'length';
    if (report[0] !== REPORT_FORMAT) return 'format';
    if (differs(KEY_ID_AT, PLAN_ID_AT)) return 'key';
    if (differs(PLAN_ID_AT, WINDOW_AT)) return 'plan';
    if (differs(WINDOW_AT, HEADER_BYTES) || !isPlanned) return 'window';
    return open(report.subarray(HEADER_BYTES), associated) ?? 'seal';
  };
}

function openerOf(ring: KeyRing, plan: Plan): Opener {
  const { role, keys } = ring as KeyRing & { role: KeyHolder };
  const wanted = plan.keys[role];
  const key = keys.find(({ publicKey }) => publicKey === wanted.publicKey);
  if (key) return openerFor(fromHex(key.privateKey), sealInfo(role));
  throw new BarycastError(
    'CONFIG',
    `Plan ${plan.id} names the ${role}'s key ${wanted.id}, which is not in its key file.`,
  );
}
