// What the monitor publishes. docs/monitoring.md describes both records, and schemas/ has their schemas.
import { z } from 'zod';

const instant = z.string().nullable().describe('An ISO 8601 time in UTC. Null in a file that has no time.');

const cause = z.object({
  feature: z.string(),
  value: z.number(),
  expected: z.number(),
  share: z.number().describe('How much of the score it explains, from 0 to 1.'),
  sign: z.enum(['jump', 'shift', 'level', 'stuck']),
});

const about = {
  pipeline: z.string(),
  device: z.string(),
  group: z.string().optional(),
};

const inMode = {
  mode: z.int().nullable().describe('Null until the device is known to be in one.'),
  modeName: z.string().nullable(),
};

function eventOf<const Type extends string, Shape extends z.ZodRawShape>(type: Type, shape: Shape) {
  return z.object({
    ...about,
    time: instant,
    type: z.literal(type),
    ...inMode,
    ...shape,
    reading: z.int().describe('How many readings the device had sent.'),
    generation: z.int(),
  });
}

export const eventShape = z.discriminatedUnion('type', [
  eventOf('learned', {
    features: z.array(z.string()),
    modes: z.array(z.array(z.number())).describe("Their centres. A mode's id is its place in this list."),
    modeNames: z.array(z.string().nullable()),
    wandering: z.array(z.string()).describe('The features that had no steady level.'),
    notes: z.array(z.string()).describe('Why the baseline may not be typical. Empty if it looks settled.'),
  }),
  eventOf('mode-changed', { previousMode: z.int().nullable() }),
  eventOf('alert-raised', { alert: z.int(), score: z.number(), causes: z.array(cause) }),
  eventOf('alert-cleared', { alert: z.int(), score: z.number().nullable() }),
  eventOf('silent', {}),
  eventOf('resumed', {}),
]);

export const openAlertShape = z.object({
  id: z.int(),
  since: instant,
  score: z.number(),
  causes: z.array(cause),
});

export const deviceShape = z.object({
  ...about,
  state: z.enum(['learning', 'watched']),
  progress: z.number().describe('How much of its learning is done, from 0 to 1.'),
  silent: z.boolean(),
  lastHeard: instant,
  readings: z.int(),
  ...inMode,
  since: instant,
  alert: openAlertShape.nullable(),
  modes: z.array(
    z.object({
      id: z.int(),
      name: z.string().nullable(),
      centre: z.array(z.number()),
      seconds: z.number(),
      readings: z.int(),
    }),
  ),
  generation: z.int(),
});

export type MonitorEvent = z.output<typeof eventShape>;
export type Cause = z.output<typeof cause>;
export type OpenAlert = z.output<typeof openAlertShape>;
export type DeviceState = z.output<typeof deviceShape>;

/** Its key in the topic of devices. Two sites may each have a pump 1. */
export const deviceKey = ({ device, group = device }: Pick<DeviceState, 'device' | 'group'>): string =>
  group === device ? device : `${group}/${device}`;
