import { setImmediate } from 'node:timers/promises';
import { sumBy } from '../../../common/sum-by.js';
import { someMessages } from '../../../connectors/formats/rows.js';
import { KafkaTrouble } from '../../../connectors/kafka/errors.js';
import { MonitorPlan } from '../../monitoring/plan.js';
import { isRouted } from '../../pipeline/fields.js';
import { hasOperator } from '../../pipeline/methods.js';
import { sourceDecoder } from '../../readings/source-decoder.js';
import { inputName } from '../../stages/handoff.js';
import { MonitorStage } from '../../stages/monitor.js';
import { RoutedInput } from '../../stages/routed-input.js';
import { SpreadWatch } from '../../stages/spread-watch.js';
import type { StageContext } from '../../stages/stage.js';
import { type Role, type Runtime, valuesOf } from '../engine/role.js';
import { TaskSession } from '../engine/task-session.js';
import { readRequests, type RelearnRequest } from '../state/relearnings.js';
import { digestOf } from '../state/settings.js';

const POLL_MS = 1000;
/** Many devices may finish learning in one batch, so heartbeats are let out between parts of it. */
const [PART_MESSAGES, YIELD_EVERY_MS] = [256, 50];
/** A commit writes every device that was heard. In a backlog, commits are this far apart for each, up to the most. */
const [GAP_MS_EACH, MOST_GAP_MS] = [5, 15_000];
/** So that a transaction does not grow with the fleet. */
const MOST_COMMIT_BYTES = 16 << 20;

/** Keeps the list of requests to relearn up to date. */
class Requests {
  list: RelearnRequest[] = [];
  readAtMs = 0;
  failure: Error | undefined;
  private end = -1;

  constructor(private readonly runtime: Runtime) {}

  async read(): Promise<void> {
    const { kafka, job, control, clock } = this.runtime;
    const [{ end }] = await kafka.admin.offsets(job.layout.names.control);
    if (end === this.end) return;
    this.list = await readRequests(kafka, job.pipeline, control);
    [this.end, this.readAtMs] = [end, clock.nowMs()];
  }

  async follow(signal: AbortSignal): Promise<void> {
    const { clock } = this.runtime;
    for (await clock.sleep(POLL_MS, signal); !signal.aborted; await clock.sleep(POLL_MS, signal)) {
      await this.read().catch((error: Error) => {
        if (!(error instanceof KafkaTrouble)) this.failure = error;
      });
    }
  }
}

export async function monitorRole(runtime: Runtime): Promise<Role> {
  const { job, control, clock, sources, telemetry } = runtime;
  const { pipeline, layout } = job;
  const [plan, decode, spread] = [
    new MonitorPlan(pipeline, control.generation),
    sourceDecoder(pipeline),
    new SpreadWatch(),
  ];
  const inputs = isRouted(pipeline) ? { [layout.names.routed]: runtime.routedPartitions } : sources;
  const [requests, stop] = [new Requests(runtime), new AbortController()];
  await requests.read();
  void requests.follow(stop.signal);
  telemetry.countDevices();

  return {
    name: 'monitor',
    inputs,
    stateTopic: layout.names.monitorState,
    startSession(claim, restored) {
      const { place, status } = claim.owned;
      const input = inputName(place.topic, place.partition);
      const isOnly = sumBy(Object.values(inputs), Number) === 1;
      const stage = new MonitorStage(job, plan, { restored, input, isOnly, spread });
      const identity = { generation: control.generation, settings: digestOf(control.settings) };
      const routed = isRouted(pipeline) ? new RoutedInput(job, identity, stage, restored) : undefined;
      status.census = () => stage.fleet.census();
      let [known, pending, counted] = [[] as RelearnRequest[], [] as RelearnRequest[], 0];
      const offsetOf = ({ offsets }: RelearnRequest): number => offsets[place.topic]?.[place.partition] ?? 0;

      /** Follows the requests that were made before this offset was written, and returns the offset of the next. */
      function relearnUpTo(offset: number, context: StageContext): number {
        if (known !== requests.list)
          pending = (known = requests.list)
            .filter((one) => !stage.hasFollowed(one))
            .sort((a, b) => offsetOf(a) - offsetOf(b));
        while (pending.length > 0 && offsetOf(pending[0]) <= offset) stage.relearn(pending.shift()!, context);
        return pending.length > 0 ? offsetOf(pending[0]) : Infinity;
      }

      return new TaskSession(runtime, claim, {
        keepsNoBytes: true,
        async process(records, context) {
          const [messages, values] = routed
            ? [undefined, valuesOf(records)]
            : [await decode(records, place), []];
          let yieldedAtMs = clock.nowMs();
          for (let from = 0, to; from < records.count; from = to) {
            const next = relearnUpTo(records.offsets[from], context);
            to = Math.min(records.count, from + (routed ? 1 : PART_MESSAGES));
            while (records.offsets[to - 1] >= next) to--;
            if (messages)
              stage.process(
                to - from === messages.count ? messages : someMessages(messages, from, to - from),
                context,
              );
            else routed!.process(values[from], context);
            if (clock.nowMs() - yieldedAtMs < YIELD_EVERY_MS) continue;
            await setImmediate();
            yieldedAtMs = clock.nowMs();
          }
        },
        reachEnd(lookedAtMs, context) {
          if (lookedAtMs >= requests.readAtMs) relearnUpTo(Infinity, context);
        },
        tick(context) {
          if (requests.failure) throw requests.failure;
          return stage.tick(context);
        },
        takeChanges: () => (routed ? [...routed.takeChanges(), ...stage.takeChanges()] : stage.takeChanges()),
        backlogGapMs: () => Math.min(MOST_GAP_MS, GAP_MS_EACH * stage.fleet.changes.devices),
        awaitsCommit: () => stage.fleet.changes.bytes > MOST_COMMIT_BYTES,
        watermarkMs: () => -Infinity,
        committed() {
          stage.fleet.committed();
          telemetry.countReadings(stage.readingsSeen - counted);
          counted = stage.readingsSeen;
        },
        conclude({ atMs, includesSummarize }, context) {
          if (!routed) stage.finish(atMs, context);
          // This process also repartitions, and announces its end.
          if (routed && (includesSummarize || !hasOperator(pipeline)) && routed.endedAtMs !== atMs)
            return false;
          stage.refresh();
          return true;
        },
        dispose() {
          status.census = undefined;
          stage.dispose();
        },
      });
    },
    close: () => Promise.resolve(stop.abort()),
  };
}
