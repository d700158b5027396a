import { z } from 'zod';
import { ByteReader, ByteWriter } from '../../../../common/bytes.js';
import { seededRandom } from '../../../../operators/core/random.js';
import { boundsOf } from '../../../../operators/privacy/randomisers/unit-box.js';
import { type ChangeLog, entriesOf, entryKey, type State } from '../../../change-log.js';
import { configuredEpsilon, type Job } from '../../../pipeline/compile.js';
import type { StageContext } from '../../../stages/stage.js';
import { type PlanFields, writePlan } from '../wire/plan.js';

type Group = string | null;

/** Devices that are slow to fetch a new plan may still be the majority, so a few old ones stay. */
const KEPT_PLANS = 4;

const pageShape = z.object({
  /** The starts of the plans on the topic, oldest first. */
  starts: z.array(z.number()),
  /** Of the newest. */
  parameters: z.unknown(),
  options: z.string(),
  keys: z.string(),
});

export function planFeatures({ space }: Job): PlanFields['features'] {
  return space.labels.map(({ name, categories, other }, at) => ({
    name,
    ...boundsOf(space.measures[at])!,
    ...(categories && { categories: [...categories] }),
    ...(other !== undefined && { other }),
  }));
}

export const planKey = (group: Group, fromMs: number): string => JSON.stringify([group, fromMs]);

/** The plans that the aggregator has published. State entries:  ["plans", group]  JSON text. */
export class PlanBook {
  private readonly pages = new Map<Group, z.output<typeof pageShape>>();

  constructor(
    private readonly job: Job,
    private readonly log: ChangeLog,
    restored: State,
  ) {
    for (const [[group], bytes] of entriesOf<[Group]>(restored, 'plans')) {
      this.pages.set(group, new ByteReader(bytes, 'A list of plans').json(pageShape));
    }
  }

  /** A group's first plan is in force at once. */
  begin(group: Group, keys: PlanFields['keys'], generation: number, context: StageContext): void {
    if (this.pages.has(group)) return;
    const { windows } = this.job;
    const fromMs = windows.paneOf(context.nowMs);
    this.revise(group, keys, fromMs, undefined, context);
    // What an earlier generation planned ahead would take over from it.
    if (generation > 0)
      context.emit({ type: 'plan', key: planKey(group, fromMs + windows.everyMs), text: null });
  }

  /** Publishes a plan from `fromMs` on, unless the last would do as well. */
  revise(
    group: Group,
    keys: PlanFields['keys'],
    fromMs: number,
    proposed: unknown,
    context: StageContext,
  ): void {
    const { pipeline, windows, local } = this.job;
    const last = this.pages.get(group);
    if (last && last.starts.at(-1)! >= fromMs) return;
    const options = JSON.stringify(pipeline.operator);
    const unchanged = last?.options === options ? last.parameters : undefined;
    const parameters =
      proposed ??
      unchanged ??
      local!.firstParameters(seededRandom(JSON.stringify([pipeline.seed, group, fromMs])));
    if (last?.keys === JSON.stringify(keys) && JSON.stringify(parameters) === JSON.stringify(unchanged))
      return;

    const [{ method }, epsilon] = [pipeline.operator, configuredEpsilon(this.job)];
    const fields = {
      pipeline: pipeline.name,
      group,
      fromMs,
      everyMs: windows.everyMs,
      method,
      features: planFeatures(this.job),
    };
    context.emit({
      type: 'plan',
      key: planKey(group, fromMs),
      text: writePlan({ ...fields, epsilon, parameters, keys }),
    });
    const starts = [...(last?.starts ?? []), fromMs];
    for (const old of starts.splice(0, starts.length - KEPT_PLANS))
      context.emit({ type: 'plan', key: planKey(group, old), text: null });
    const page = { starts, parameters, options, keys: JSON.stringify(keys) };
    this.pages.set(group, page);
    this.log.set(entryKey('plans', group), () => new ByteWriter().json(page).finish());
  }
}
