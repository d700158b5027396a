import type { Log } from '../../../common/log.js';
import type { KafkaAdmin } from '../../../connectors/kafka/admin.js';
import type { StageName } from '../../pipeline/layout.js';
import type { Pipeline } from '../../pipeline/schema.js';
import { isCompacted } from '../../pipeline/topic-settings.js';

/** The source topics, if one of these stages takes readings from them. */
export const sourcesReadBy = ({ source }: Pipeline, stages: readonly StageName[]): string[] =>
  stages.some((stage) => ['summarize', 'score', 'monitor'].includes(stage)) ? source.topic! : [];

/** Compaction leaves gaps that look like those of transactions, so only the settings show it. Never throws. */
export async function compactionWarning(admin: KafkaAdmin, topic: string): Promise<string | undefined> {
  const settings = await admin.topicSettings(topic).catch((): Record<string, string> => ({}));
  if (!isCompacted(settings)) return undefined;
  const lag = settings['min.compaction.lag.ms'];
  return (
    `The source topic ${topic} has cleanup.policy=${settings['cleanup.policy']}. While the pipeline is stopped or behind, ` +
    'a reading can be replaced by a later one with its key, and is then in no window and no rejection. ' +
    `Set cleanup.policy=delete, or keep min.compaction.lag.ms${lag ? ` (now ${lag})` : ''} above the longest stop.`
  );
}

export async function warnOfCompaction(
  admin: KafkaAdmin,
  pipeline: Pipeline,
  stages: readonly StageName[],
  log: Log,
): Promise<void> {
  for (const topic of sourcesReadBy(pipeline, stages)) {
    const warning = await compactionWarning(admin, topic);
    if (warning) log.warn({}, warning);
  }
}
