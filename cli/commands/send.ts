import type { Command } from 'commander';
import { loadPipeline } from '../../topology/pipeline/load.js';
import { positiveInteger, positiveNumber } from '../arguments.js';
import { clearProgress, progressReporter, warn } from '../terminal/progress.js';
import { counted, printable } from '../terminal/text.js';

export function sendCommand(program: Command): void {
  program
    .command('send')
    .description("replay a file into a pipeline's source topic, as devices would")
    .argument('<pipeline>', 'the pipeline file')
    .argument('<file>', 'a CSV or JSON Lines file, or - for standard input')
    .option('--partitions <count>', 'for the topic, if it must be created; default: 4', positiveInteger)
    .option('--rate <count>', 'messages a second; default: as fast as possible', positiveNumber)
    .action(async (path: string, file: string, options: { partitions?: number; rate?: number }) => {
      const { sendFile } = await import('../../topology/kafka/clients/send.js');
      const progress = progressReporter();
      const misfits = { count: 0, first: '' };
      const { topic, sent, skipped } = await sendFile(await loadPipeline(path), file, {
        ...options,
        onProgress: (count) => progress(() => `${counted(count, 'message')} sent`),
        onWarning: warn,
        onMisfit(line, field) {
          misfits.count++;
          misfits.first ||= `line ${line}, field "${field}"`;
        },
      }).finally(clearProgress);
      console.error(`Sent ${counted(sent, 'message')} to ${topic}.`);
      if (skipped > 0)
        console.error(
          `Left out ${counted(skipped, 'row')}: malformed, of no declared group, or from a device that had already reported in the window.`,
        );
      if (misfits.count === 0) return;
      console.error(
        printable(
          `${counted(misfits.count, 'row')} did not fit the schema and will be rejected, first at ${misfits.first}.`,
        ),
      );
    });
}
