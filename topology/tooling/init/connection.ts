// The kafka and schemaRegistry sections of a draft. They name their secrets, and never hold them.
import { dirname, isAbsolute, relative, resolve } from 'node:path';
import { Document, isSeq, visit } from 'yaml';
import { refuse } from '../../../common/errors.js';
import { isContainer } from '../../../connectors/formats/paths.js';
import { type Environment, parseDefinition, readDefinition, variablesOf } from '../../pipeline/load.js';
import type { PipelineDefinition } from '../../pipeline/schema.js';

type Tree = Record<string, unknown>;
export type Sections = Pick<PipelineDefinition, 'kafka' | 'schemaRegistry'>;

const PREFIXES = { kafka: 'KAFKA', schemaRegistry: 'REGISTRY' };
const SECRETS = new Map([
  ['password', 'PASSWORD'],
  ['passphrase', 'PASSPHRASE'],
  ['token', 'TOKEN'],
  ['clientSecret', 'CLIENT_SECRET'],
]);
const PATHS = new Set(['ca', 'cert', 'key', 'file']);

export interface ConnectionOptions extends Partial<Record<keyof Sections, object>> {
  /** A YAML file with such sections. The keys that are given here win over its own. */
  readonly connection?: string;
  /** Where the pipeline file will be, since its paths are relative to it. */
  readonly folder: string;
  readonly environment?: Environment;
  readonly onWarning?: (message: string) => void;
}

export interface Connection {
  /** For the draft. */
  readonly text: string;
  /** What that text gives when it is loaded. */
  readonly sections: Sections;
}

function merged(under: unknown, over: unknown): unknown {
  const isTree = (value: unknown): value is Tree => isContainer(value) && !Array.isArray(value);
  if (!isTree(under) || !isTree(over)) return over === true && isTree(under) ? under : (over ?? under);
  const keys = new Set([...Object.keys(under), ...Object.keys(over)]);
  return Object.fromEntries([...keys].map((key) => [key, merged(under[key], over[key])]));
}

export async function connectionOf(options: ConnectionOptions): Promise<Connection> {
  const { connection: path, folder, environment = process.env } = options;
  const hidden: Record<string, string> = {};

  /** With paths that start from the draft, and a variable in place of each secret that is written out. */
  function carried(value: unknown, keys: readonly string[], from: string): unknown {
    if (Array.isArray(value) || value === undefined || value === null) return value;
    if (isContainer(value))
      return Object.fromEntries(
        Object.entries(value).map(([key, inner]) => [key, carried(inner, [...keys, key], from)]),
      );
    const [key, text] = [keys.at(-1)!, `${value as string}`];
    if (keys.includes('extensions')) return value;
    if (PATHS.has(key))
      return isAbsolute(text) || text.startsWith('${') ? value : relative(folder, resolve(from, text));
    if (!SECRETS.has(key) || /^\$\{\w+\}$/.test(text)) return value;
    const owner =
      PREFIXES[keys[0] as keyof Sections] + (key === 'passphrase' && keys.includes('token') ? '_TOKEN' : '');
    const name = /^\$\{(\w+):-[^}]*\}$/.exec(text)?.[1] ?? `${owner}_${SECRETS.get(key)}`;
    hidden[name] = String(
      parseDefinition(JSON.stringify(text), path ?? 'a secret', variablesOf(environment)).definition,
    );
    return `\${${name}}`;
  }

  const asWritten = (name: string, fallback?: string): string =>
    `\${${name}${fallback === undefined ? '' : `:-${fallback}`}}`;
  const file = path === undefined ? {} : (await readDefinition(path, asWritten)).definition;
  if (path !== undefined && !(isContainer(file) && file.kafka)) refuse(`${path} has no "kafka" section.`);
  const sections = (Object.keys(PREFIXES) as (keyof Sections)[])
    .map((key) => [
      key,
      merged(carried((file as Tree)[key], [key], dirname(path ?? '.')), carried(options[key], [key], '.')),
    ])
    .filter(([, section]) => section !== undefined);
  if (sections.length === 0) return { text: '', sections: {} };

  const document = new Document(Object.fromEntries(sections), { aliasDuplicateObjects: false });
  visit(document, { Node: (_, node) => void (isSeq(node) && (node.flow = true)) });
  const names = Object.keys(hidden).join(' and ');
  const note = names && `The secrets of ${path} were not copied. Set ${names} to run this.`;
  if (note) options.onWarning?.(note);
  const text = document.toString({ lineWidth: 0 });
  const valueOf = (name: string, fallback?: string): string =>
    variablesOf({ ...environment, ...hidden })(name, fallback) ??
    refuse(`The login needs the environment variable ${name}, which is not set.`);
  return {
    text: `\n${note && `# ${note.replace(/\s/g, ' ')}\n`}${text}`,
    sections: parseDefinition(text, 'the connection', valueOf).definition as Sections,
  };
}
