// From JSON text to plain data, within the limits.
import { withDecimals } from './connect.js';
import type { DecodeLimits } from './rows.js';

/** A string, or else what JSON.parse would round or refuse: a huge integer, or NaN or infinity as any language prints it. */
const AWKWARD =
  /"(?:[^"\\]|\\.)*"?|(?<![\d.eE+-])(-?\d{16,}(?![\d.eE])|[-+]?(?:nan(?:\(\w*\))?|inf(?:inity)?))/gi;

/** Parses with huge integers, NaN and Infinity turned into strings. Undefined if it is not JSON. */
export function parseExactly(text: string): unknown {
  try {
    return JSON.parse(
      text.replace(AWKWARD, (whole, bare?: string) => (bare ? `"${bare.split('(')[0]}"` : whole)),
    );
  } catch {
    return undefined;
  }
}

/** A message or a line of a file, with every number that it holds. */
export const parseMessage = (text: string): unknown => withDecimals(parseExactly(text));

/** As `parseExactly`, but faster, and huge integers are rounded. */
export function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return parseExactly(text);
  }
}

/** The limit that the text breaks. Found before parsing, since "{}," parses to twenty times its size. */
export function brokenLimit(text: string, limits: DecodeLimits): string | undefined {
  if (text.length <= 2 * Math.min(limits.depth, limits.arrayLength)) return undefined;
  let [depth, items] = [0, 0];
  for (let at = 0, inString = false, isNamed = false; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (inString) {
      if (code === 92) at++;
      else if (code === 34) inString = false;
    } else if (code === 34) inString = true;
    else if (code === 58 || code === 44) isNamed = code === 58;
    else if (code === 93 || code === 125) depth--;
    else if (code === 91 || code === 123) {
      if (depth > 0 && !isNamed && ++items > limits.arrayLength) return tooManyItems(limits);
      if (++depth > limits.depth) return `nested deeper than limits.depth (${limits.depth})`;
      isNamed = false;
    }
  }
  return undefined;
}

export const tooManyItems = ({ arrayLength }: DecodeLimits): string =>
  `more list items than limits.arrayLength (${arrayLength})`;
