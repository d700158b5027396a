// The settings of every topic that Barycast creates: ours, under the pipeline file's `topics`.
import { z } from 'zod';
import type { Pipeline } from './schema.js';
import { PRIVATE_SOURCE_SETTINGS, TOPIC_SETTINGS } from './topics.js';

export type SettingValues = Readonly<Record<string, string | number>>;

const OURS = {
  ...TOPIC_SETTINGS,
  source: {},
  privateSource: PRIVATE_SOURCE_SETTINGS,
  party: TOPIC_SETTINGS.summaries,
} satisfies Record<string, SettingValues>;

/** What a topic is for: a purpose in the layout, or a topic that others write too. */
export type TopicUse = keyof typeof OURS;

/** In place of a value, it leaves the setting to the cluster. */
export const CLUSTER_DEFAULT = 'default';

const overrides = z
  .record(
    z.string(),
    z.union([z.string().min(1), z.number(), z.boolean()], {
      error: `must be text, a number, true or false, or ${CLUSTER_DEFAULT} to leave it to the cluster`,
    }),
    { error: 'must be a set of Kafka topic settings, such as { retention.ms: 86400000 }' },
  )
  .optional();

export const topicsSection = z.strictObject({
  all: overrides,
  source: overrides,
  sink: overrides,
  rejected: overrides,
  summaries: overrides,
  repartition: overrides,
  control: overrides,
  state: overrides,
  scored: overrides,
  events: overrides,
  devices: overrides,
  plans: overrides,
  tokens: overrides,
  synthetic: overrides,
  party: overrides,
});

export type TopicKind = Exclude<keyof z.output<typeof topicsSection>, 'all'>;

/** Its key under `topics`. */
export const kindOfTopic = (use: TopicUse): TopicKind =>
  use === 'laterState' ? 'state' : use === 'privateSource' ? 'source' : use;

export interface SettingsPlan {
  readonly purpose: TopicUse;
  readonly settings: SettingValues;
  /** The settings without which a run is refused. */
  readonly required: readonly string[];
  /** The settings whose values are the user's. */
  readonly chosen: readonly string[];
}

export const isCompacted = (settings: Partial<SettingValues>): boolean =>
  String(settings['cleanup.policy']).includes('compact');

export function requiredSettings(purpose: TopicUse): SettingValues {
  if (purpose === 'privateSource') return OURS.privateSource;
  if (purpose === 'source' || purpose === 'sink' || purpose === 'scored' || purpose === 'events') return {};
  return { 'cleanup.policy': OURS[purpose]['cleanup.policy'] };
}

export function planSettings({ topics }: Pick<Pipeline, 'topics'>, purpose: TopicUse): SettingsPlan {
  const given = { ...topics?.all, ...topics?.[kindOfTopic(purpose)] };
  const settings: Record<string, string | number> = { ...OURS[purpose] };
  if (given['cleanup.policy'] === 'delete') delete settings['min.compaction.lag.ms'];
  for (const [name, value] of Object.entries(given)) {
    if (value === CLUSTER_DEFAULT) delete settings[name];
    else settings[name] = typeof value === 'boolean' ? String(value) : value;
  }
  const chosen = Object.keys(given).filter((name) => name in settings);
  return { purpose, settings, required: Object.keys(requiredSettings(purpose)), chosen };
}

/** Room for the largest batch that we write. */
export const LEAST_MESSAGE_BYTES = 1 << 20;

interface Worth {
  /** What goes wrong without it. */
  readonly cost: string;
  /** Whether another value than ours does as well. */
  readonly isEnough?: (actual: number, ours: number) => boolean;
}

const LONG_RESTORE: Worth = {
  cost: 'old checkpoints are compacted later, so a restart reads more and takes longer',
  isEnough: (actual, ours) => actual <= ours,
};

/** What each of our settings is for, from the one that is missed least. */
export const WORTH: Readonly<Record<string, Worth>> = {
  'segment.ms': LONG_RESTORE,
  'segment.bytes': LONG_RESTORE,
  'delete.retention.ms': {
    cost: 'the cluster decides how long tombstones stay: longer slows a restart, and they must outlast one',
  },
  'min.compaction.lag.ms': {
    cost: "compaction may remove all but a group's newest update before a slow subscriber has read them",
    isEnough: (actual, ours) => actual >= ours,
  },
  'retention.ms': {
    cost: 'records may expire sooner, so whatever reads them must not stay stopped for as long',
    isEnough: (actual, ours) => actual === -1 || (ours !== -1 && actual >= ours),
  },
  'message.timestamp.type': { cost: "retention and searches by time follow the writers' clocks" },
  'max.message.bytes': {
    cost: 'if the limit is under 1 MiB, a large update or checkpoint stops the run until it is raised',
    isEnough: (actual) => actual >= LEAST_MESSAGE_BYTES,
  },
};
