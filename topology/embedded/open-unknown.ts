import { type DataFile, type DataFileOptions, openDataFile } from '../../connectors/files/data-file.js';
import type { FormatName } from '../../connectors/formats/formats.js';
import type { FieldRef } from '../../connectors/formats/rows.js';

/** Opens a file for which no pipeline exists yet. `format` is set if one would have to name it. */
export async function openUnknownFile(
  options: DataFileOptions,
  wanted: readonly FieldRef[],
): Promise<{ file: DataFile; format?: FormatName }> {
  // A pipeline never takes JSON for SenML, since its fields would change their meaning. Here there are none yet.
  const mayBeSenml = (options.format ?? 'auto') === 'auto' && options.each === undefined;
  const file = await openDataFile(mayBeSenml ? { ...options, format: 'senml', isSample: true } : options, wanted);
  return { file, format: file.kind === 'lines' ? file.recognised : undefined };
}
