import type { Job } from '../../pipeline/compile.js';
import { planFeatures } from './aggregator/plan-book.js';
import { type KnownPlan, type Plan, readPlan } from './wire/plan.js';

/** The plans that an aggregator has published, as far as they match the pipeline file. */
export class PublishedPlans {
  private readonly byKey = new Map<string, KnownPlan>();

  constructor(private readonly job: Job) {}

  /** Takes a record of the plans topic. Null text withdraws a plan. */
  async see(key: string, text: string | null): Promise<void> {
    const plan = await readPlan(text ?? '').catch(() => undefined);
    if (plan && this.isOurs(plan)) this.byKey.set(key, { ...plan, text: text! });
    else this.byKey.delete(key);
  }

  private isOurs(plan: Plan): boolean {
    const { pipeline, windows } = this.job;
    return (
      plan.pipeline === pipeline.name &&
      plan.method === pipeline.operator.method &&
      plan.everyMs === windows.everyMs &&
      JSON.stringify(plan.features) === JSON.stringify(planFeatures(this.job))
    );
  }

  all(): KnownPlan[] {
    return [...this.byKey.values()];
  }
}
