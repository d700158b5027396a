import {
  type DataFile,
  type DataFileOptions,
  messagesOf,
  openDataFile,
} from '../../../connectors/files/data-file.js';
import { openUnknownFile } from '../../embedded/open-unknown.js';
import type { Pipeline } from '../../pipeline/schema.js';
import { numberFlags, wantedFields } from '../../pipeline/shaping.js';
import { fileRecords } from '../../readings/file-records.js';
import { GLIMPSE_MESSAGES, type ParsedMessage, type Source } from './source.js';

export async function fileSource(probe: Pipeline, onWarning?: (message: string) => void): Promise<Source> {
  const warned = new Set<string>();
  const warnOnce = (message: string): unknown =>
    warned.size < warned.add(message).size && onWarning?.(message);
  const optionsOf = ({ source, limits }: Pipeline): DataFileOptions => ({
    ...source,
    path: source.file!,
    limits,
    onWarning: warnOnce,
  });
  const { file: first, format } = await openUnknownFile(optionsOf(probe), []);
  const known = { ...optionsOf(probe), format: format ?? probe.source.format };

  const names = first.kind === 'table' ? first.layout.names : [];
  const twins = new Set(names.filter((name, at) => names.indexOf(name) !== at));
  const numbers = names.flatMap((name, at) => (twins.has(name) || name === String(at + 1) ? at + 1 : []));

  async function* parsed(file?: DataFile): AsyncGenerator<ParsedMessage[]> {
    for await (const records of fileRecords(
      file ?? (await openDataFile(known, [])),
      twins.size > 0 ? numbers : [],
      [],
    )) {
      for (const name of twins) for (const { fields } of records) delete fields?.[name];
      yield records.map(({ fields }) => ({ tree: fields }));
    }
  }
  const glimpse: unknown[] = [];
  for await (const messages of parsed(first)) {
    glimpse.push(...messages.slice(0, GLIMPSE_MESSAGES).map(({ tree }) => tree));
    if (glimpse.length >= GLIMPSE_MESSAGES) break;
  }
  return {
    settings: { format },
    isTable: first.kind === 'table',
    numbered: numbers.map(String),
    glimpse,
    parsed,
    async *messages(pipeline) {
      const fields = wantedFields(pipeline);
      yield* messagesOf(await openDataFile(optionsOf(pipeline), fields), fields, numberFlags(pipeline));
    },
  };
}
