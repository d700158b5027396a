import { gainsFromShuffling } from '../../../operators/privacy/local/crowd-cost.js';
import type { Job } from '../../pipeline/compile.js';
import { centralOptionsOf } from '../../pipeline/privacy-settings.js';
import type { Budget, Span } from './budget.js';
import type { Sample } from './sample.js';
import { privateOptionsOf, randomiserOf } from './variant.js';

const SMALL_SAMPLE = 500;
const MUCH_CLIPPED = 0.01;

type Advice = string | false | undefined;

function onCrowd(job: Job, { devices }: Span, { atMinBatch, target }: Budget): Advice[] {
  const randomiser = randomiserOf(job);
  if (randomiser.epsilon === Infinity)
    return ['A category is unprotected, so no epsilon holds for the pipeline as a whole.'];
  const isShuffled = gainsFromShuffling(randomiser);
  const least = atMinBatch!.devices;
  const needed = target?.isMet && isShuffled ? target.smallestBatch : undefined;
  return [
    devices < least &&
      `A window of ${devices} devices is never released, since privacy.minBatch is ${least}.`,
    !isShuffled && 'With these options shuffling earns nothing, so a larger crowd hides no better.',
    isShuffled &&
      'The guarantee needs the shuffler and the aggregator in separate hands, and this many devices in every window, which only privacy.minBatch enforces.',
    least < (needed ?? 0) &&
      `Set privacy.minBatch to ${needed}, so that no window is released that would miss the target.`,
    randomiser.tiers &&
      'Each tier is taken to get its expected share of the devices. privacy.minBatch does not enforce that.',
  ];
}

function onLedger({ pipeline }: Job, { windows }: Span, { total }: Budget): Advice[] {
  const { totalEpsilon = Infinity } = centralOptionsOf(pipeline);
  return [
    total.epsilon > totalEpsilon * (1 + 1e-12) &&
      `operator.totalEpsilon (${totalEpsilon}) stops publishing before window ${windows}.`,
  ];
}

/** What a user should know before acting on the figures. */
export function adviceOn(job: Job, span: Span, budget: Budget, sample?: Sample): string[] {
  const { expectedCount = span.devices } = privateOptionsOf(job.pipeline);
  const clipped = sample ? sample.clipped / sample.readings : 0;
  return [
    ...(job.central ? onLedger : onCrowd)(job, span, budget),
    Math.abs(Math.log2(span.devices / expectedCount)) > 1 &&
      `The pipeline is tuned to an operator.expectedCount of ${expectedCount}. Set it to ${span.devices} and plan again.`,
    sample &&
      sample.readings < Math.min(SMALL_SAMPLE, span.devices) &&
      `The sample has only ${sample.readings} readings, so simulated devices repeat them.`,
    clipped > MUCH_CLIPPED &&
      `${(100 * clipped).toFixed(1)}% of the sample is beyond a range. The errors are against clipped readings, and leave that out.`,
  ].filter((advice) => typeof advice === 'string');
}
