// What parties say to each other, before it is sealed:  format: uint32 | header: JSON text | payload: bytes
import { z } from 'zod';
import { ByteReader, ByteWriter } from '../../../common/bytes.js';
import { hexBytes } from '../local-privacy/wire/plan.js';

const FORMAT = 1;
export const NONCE_BYTES = 32;

/** What all parties must agree on, as text by its key in the pipeline file. */
const terms = z.record(z.string(), z.string());
export type Terms = z.output<typeof terms>;

const nonce = hexBytes(NONCE_BYTES);
const inWindow = { endMs: z.number() };
const inAttempt = { ...inWindow, attempt: nonce };

const header = z.discriminatedUnion('type', [
  /** The leader begins an attempt, and so ends every earlier one. */
  z.object({ type: z.literal('call'), ...inAttempt, terms }),
  /** The answers to a call. A party that has passed the window, or has other terms, declines. */
  z.object({ type: z.literal('join'), ...inAttempt, nonce }),
  z.object({ type: z.literal('decline'), ...inAttempt, terms }),
  /** Everyone has joined. `nonces` has each party's, and they make the attempt's masks. */
  z.object({ type: z.literal('start'), ...inAttempt, nonces: z.array(nonce) }),
  /** The payload is the sender's `index`th message of the protocol to this party. */
  z.object({ type: z.literal('step'), ...inAttempt, index: z.int().min(0) }),
  z.object({
    type: z.literal('result'),
    ...inWindow,
    terms,
    outcome: z.union([
      z.string(),
      z.object({
        labels: z.array(z.int().min(0)),
        ids: z.array(z.int().min(0)),
        cost: z.number(),
        summedValues: z.number(),
      }),
    ]),
  }),
]);

export type Header = z.output<typeof header>;
export type Letter = Header & { readonly from: number; readonly payload: Uint8Array };
export type LetterOf<Type extends Header['type']> = Extract<Letter, { type: Type }>;

export function encodeLetter(fields: Header, payload: Uint8Array = new Uint8Array(0)): Uint8Array {
  return new ByteWriter().uint32(FORMAT).json(fields).bytes(payload).finish();
}

export function decodeLetter(bytes: Uint8Array, from: number): Letter {
  const reader = new ByteReader(bytes, `A message from operator.parties[${from}]`);
  reader.version(FORMAT);
  const letter = { ...reader.json(header), from, payload: reader.bytes() };
  reader.end();
  return letter;
}

/** Names the first setting in which two parties differ. */
export function differenceOf([a, aTerms]: [string, Terms], [b, bTerms]: [string, Terms]): string | undefined {
  const key = Object.keys({ ...aTerms, ...bTerms }).find((name) => aTerms[name] !== bTerms[name]);
  return key && `${key} is ${aTerms[key] ?? 'unset'} ${a}, but ${bTerms[key] ?? 'unset'} ${b}`;
}
