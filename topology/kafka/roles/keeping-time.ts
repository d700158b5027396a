import type { KafkaTrouble } from '../../../connectors/kafka/errors.js';
import { RetryLogLevel } from '../../../connectors/kafka/retry-log-level.js';
import { KafkaWriter } from '../../../connectors/kafka/writer.js';
import type { Windows } from '../../pipeline/windows.js';
import { encodeHandoff, type Sender } from '../../stages/handoff.js';
import type { Claim } from '../engine/claim.js';
import type { Runtime, Session } from '../engine/role.js';
import { COMPLAIN_EVERY_MS } from '../engine/task-input.js';
import type { Peers } from './peers.js';
import { type Announced, Timekeeper } from './timekeeper.js';

/** The topic of the stage that is told the time. It hears of each pane of `steps` that has passed. */
export interface NextStage {
  readonly topic: string;
  readonly partitions: number;
  readonly steps: Windows;
}

/** A session beside which a stage's timekeeper runs. In a run to the end, it stays until the end is announced. */
export function keepingTime(
  runtime: Runtime,
  { peers, sender, next }: { peers: Peers; sender: Sender; next: NextStage },
  claim: Claim,
  session: Session,
): Session {
  const { kafka, clock, log } = runtime;
  const { topic, partitions, steps } = next;
  const retries = new RetryLogLevel();
  let writer = new KafkaWriter(kafka.client);
  let complainedAtMs = -Infinity;

  async function announce(announced: Announced): Promise<void> {
    const value = encodeHandoff({ type: 'clock', ...sender, ...announced });
    try {
      await writer.send(
        Array.from({ length: partitions }, (_, partition) => ({
          topic,
          partition,
          key: null,
          value,
        })),
      );
      retries.succeeded();
    } catch (error) {
      await writer.close();
      writer = new KafkaWriter(kafka.client);
      throw error;
    }
  }
  function onTrouble(error: KafkaTrouble): void {
    if (retries.levelOf(error) !== 'warn' || clock.nowMs() - complainedAtMs < COMPLAIN_EVERY_MS) return;
    complainedAtMs = clock.nowMs();
    log.warn({ stage: claim.owned.stage }, `${error.message}. Trying again.`);
  }

  return {
    async run(signal, ending) {
      const stop = new AbortController();
      const abort = (): void => stop.abort();
      signal.addEventListener('abort', abort);
      if (signal.aborted) abort();
      const runs = [
        // Waiting for the other tasks is not being stuck.
        session.run(stop.signal, ending).then(() => (claim.owned.status.turnedAtMs = Infinity)),
        new Timekeeper(peers, steps, clock, announce, ending?.atMs).run(stop.signal, onTrouble),
      ];
      for (const run of runs) run.catch(abort);
      await Promise.allSettled(runs);
      signal.removeEventListener('abort', abort);
      await writer.close();
      await Promise.all(runs);
    },
    dispose: () => session.dispose(),
  };
}
