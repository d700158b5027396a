import { basename, dirname, extname } from 'node:path';
import { type Document, isMap, isNode, isScalar, isSeq, LineCounter, parseDocument, visit } from 'yaml';
import { BarycastError, messageOf } from '../../common/errors.js';
import { readText, UNICODE_ONLY } from '../../connectors/files/text.js';
import { definePipeline } from './define.js';
import type { Locate } from './problems.js';
import type { Pipeline } from './schema.js';

const VARIABLE = /\$\{(\w+)(?::-([^}\n]*))?\}/g;
const PLACEHOLDER = /\uE000(\d+)\uE000/g;
const MAX_FILE_LENGTH = 1 << 20;

export type Environment = Readonly<Record<string, string | undefined>>;

/** Reads a pipeline file. Each problem comes with its line. */
export async function loadPipeline(path: string, environment: Environment = process.env): Promise<Pipeline> {
  const { definition, locate } = await readDefinition(path, variablesOf(environment));
  return definePipeline(definition, {
    folder: dirname(path),
    defaultName: basename(path, extname(path)),
    locate,
  });
}

/** The value of ${name} or ${name:-fallback}. Undefined if it has none. */
export type Variables = (name: string, fallback?: string) => string | undefined;

export const variablesOf =
  (environment: Environment): Variables =>
  (name, fallback) =>
    environment[name] || (fallback ?? environment[name]);

type Parsed = { definition: unknown; locate: Locate };

/** What a pipeline file holds, unchecked. */
export async function readDefinition(path: string, valueOf: Variables): Promise<Parsed> {
  let text = '';
  for await (const chunk of readText({ path, ...UNICODE_ONLY })) {
    text += chunk;
    if (text.length > MAX_FILE_LENGTH)
      throw new BarycastError('CONFIG', `${path} is too long for a pipeline file.`);
  }
  if (text.trim() === '') throw new BarycastError('CONFIG', `${path} is empty.`);
  return parseDefinition(text, path, valueOf);
}

export function parseDefinition(text: string, path: string, valueOf: Variables): Parsed {
  // Variables are set aside until the YAML is parsed, so that a value can never add structure, and
  // their braces do not break [${BROKER}].
  const variables: { name: string; fallback?: string }[] = [];
  text = text.replace(
    VARIABLE,
    (_, name: string, fallback?: string) => `\uE000${variables.push({ name, fallback }) - 1}\uE000`,
  );
  const lines = new LineCounter();
  const at = (offset = 0): string => `${path}:${lines.linePos(offset).line}: `;
  const document = parseDocument(text, { lineCounter: lines, prettyErrors: false });
  const [error] = document.errors;
  if (error) throw new BarycastError('CONFIG', `${at(error.pos[0])}not valid YAML: ${error.message}.`);

  visit(document, {
    Scalar(_, node) {
      if (typeof node.value !== 'string' || !node.value.includes('\uE000')) return;
      const value = node.value.replace(PLACEHOLDER, (_, index: string) => {
        const { name, fallback } = variables[Number(index)];
        const found = valueOf(name, fallback);
        if (found !== undefined) return found;
        throw new BarycastError(
          'CONFIG',
          `${at(node.range?.[0])}the environment variable ${name} is not set.`,
        );
      });
      const isLiteral =
        node.type === 'PLAIN' && (String(Number(value)) === value || /^(true|false)$/.test(value));
      node.value =
        isLiteral && value !== 'NaN' && !value.includes('Infinity') ? (JSON.parse(value) as unknown) : value;
    },
  });

  let definition: unknown;
  try {
    definition = document.toJS();
  } catch (cause) {
    throw new BarycastError('CONFIG', `${path}: not valid YAML: ${messageOf(cause)}.`, { cause });
  }
  return { definition, locate: (keys) => at(offsetOf(document, keys)) };
}

/** Where the key stands or, if it is absent, the nearest key around it. */
function offsetOf(document: Document, path: readonly PropertyKey[]): number | undefined {
  let node: unknown = document.contents;
  let offset = document.contents?.range?.[0];
  for (const key of path) {
    const pair = isMap(node)
      ? node.items.find((item) => isScalar(item.key) && String(item.key.value) === key)
      : undefined;
    const marker = pair ? pair.key : isSeq(node) ? node.items[Number(key)] : undefined;
    if (!isNode(marker)) break;
    offset = marker.range?.[0];
    node = pair ? pair.value : marker;
  }
  return offset;
}
