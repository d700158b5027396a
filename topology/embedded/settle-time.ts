import { messagesOf, openDataFile } from '../../connectors/files/data-file.js';
import { displayName } from '../../connectors/files/text.js';
import { type RowSink, textOf } from '../../connectors/formats/rows.js';
import { TimeFormatJudge } from '../../connectors/formats/time-format.js';
import type { Pipeline } from '../pipeline/schema.js';
import { wantedFields } from '../pipeline/shaping.js';

/** The pipeline with `time.format` filled in, if the file's times need one. Most files show at once that they do not. */
export async function settleTimeFormat(pipeline: Pipeline, path: string): Promise<Pipeline> {
  const { source, limits, time } = pipeline;
  if (!time || time.format) return pipeline;
  const judge = new TimeFormatJudge();
  const sink: RowSink = {
    row(values) {
      const text = values
        .map((value) => textOf(value) ?? '')
        .join(' ')
        .trim();
      if (text !== '') judge.see(text);
    },
    unreadable: () => undefined,
  };
  for await (const messages of messagesOf(
    await openDataFile({ ...source, path, limits }, wantedFields(pipeline)),
    time.field,
  )) {
    for (let index = 0; index < messages.count; index++) messages.decode(index, sink);
    if (judge.isPlain) break;
  }
  return { ...pipeline, time: { ...time, format: judge.verdict(displayName(path)) } as Pipeline['time'] };
}
