import { createHash } from 'node:crypto';
import { BarycastError } from '../../../common/errors.js';
import type { Pipeline } from '../../pipeline/schema.js';
import { firstDifference, type Settings, summarySettings } from '../../pipeline/settings.js';

export const RESET_ADVICE = 'Run "barycast state reset" to start a new generation.';

export function digestOf(settings: Settings): string {
  return createHash('sha256')
    .update(JSON.stringify(Object.entries(settings).sort()))
    .digest('hex')
    .slice(0, 16);
}

export const patternSetting = (pattern: string): string => `the pattern ${pattern}`;

export function stateSettings(pipeline: Pipeline, summariesPartitions: number): Settings {
  const { topic, pattern } = pipeline.source;
  return {
    'source.topic': pattern === undefined ? topic!.toSorted().join(', ') : patternSetting(pattern),
    ...summarySettings(pipeline),
    'the partition count of the summaries topic': String(summariesPartitions),
  };
}

export function checkSettings(saved: Settings, now: Settings): void {
  const [key, present, stored] = firstDifference(now, saved) ?? [];
  if (key === undefined) return;
  throw new BarycastError(
    'STATE',
    `${key} is now ${present}, but the stored state was built with ${stored}. ` +
      `Change it back, or use a new pipeline name. Or: ${RESET_ADVICE}`,
  );
}
