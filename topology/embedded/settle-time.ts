import { messagesOf, openDataFile } from '../../connectors/files/data-file.js';
import { displayName } from '../../connectors/files/text.js';
import { type RowSink, textOf } from '../../connectors/formats/rows.js';
import { TimeFormatJudge } from '../../connectors/formats/time-format.js';
import type { Pipeline } from '../pipeline/schema.js';
import { shapingOf, wantedFields } from '../pipeline/shaping.js';
import { RecordShaper } from '../readings/shaping/record-shaper.js';

/** The pipeline with `time.format` filled in, if the file's times need one. Most files show at once that they do not. */
export async function settleTimeFormat(pipeline: Pipeline, path: string): Promise<Pipeline> {
  const { source, limits, time } = pipeline;
  if (!time || time.format) return pipeline;
  const judge = new TimeFormatJudge();
  // Records that source.where leaves out may write their times in another way.
  const shaping = shapingOf(pipeline);
  const shaper = shaping?.where && new RecordShaper(pipeline, shaping);
  const sink: RowSink = {
    row(values) {
      if ((shaper?.test?.(values) ?? true) !== true) return;
      const text = (shaper?.time.map((get) => get(values)) ?? values)
        .map((value) => textOf(value) ?? '')
        .join(' ')
        .trim();
      if (text !== '') judge.see(text);
    },
    unreadable: () => undefined,
  };
  for await (const messages of messagesOf(
    await openDataFile({ ...source, path, limits }, wantedFields(pipeline)),
    shaper ? shaping.inputs : time.field,
  )) {
    for (let index = 0; index < messages.count; index++) messages.decode(index, sink);
    if (judge.isPlain) break;
  }
  return { ...pipeline, time: { ...time, format: judge.verdict(displayName(path)) } as Pipeline['time'] };
}
