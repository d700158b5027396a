import { type DataFile, type DataFileOptions, openDataFile } from '../../connectors/files/data-file.js';
import { peek } from '../../connectors/files/text.js';
import type { LineFormat } from '../../connectors/formats/format.js';
import type { FormatName } from '../../connectors/formats/formats.js';
import { looksLikeOtlp, otlpFormat } from '../../connectors/formats/otlp/otlp-format.js';
import type { FieldRef } from '../../connectors/formats/rows.js';

/** Opens a file for which no pipeline exists yet. `format` is set if one would have to name it. */
export async function openUnknownFile(
  options: DataFileOptions,
  wanted: readonly FieldRef[],
): Promise<{ file: DataFile; format?: FormatName }> {
  // A pipeline never takes JSON for SenML, since its fields would change their meaning. Here there are none yet.
  const isOpen = (options.format ?? 'auto') === 'auto' && options.each === undefined;
  const file = await openDataFile(isOpen ? { ...options, format: 'senml', isSample: true } : options, wanted);
  if (file.kind === 'table') return { file };
  if (file.recognised ?? !isOpen) return { file, format: file.recognised };
  const { head, whole: batches } = await peek(file.batches, (read) => read.some(({ length }) => length > 0));
  return looksLikeOtlp(Buffer.from(head.flat().at(0)?.text ?? ''))
    ? { file: { ...file, batches, format: otlpFormat.file as LineFormat }, format: 'otlp' }
    : { file: { ...file, batches } };
}
