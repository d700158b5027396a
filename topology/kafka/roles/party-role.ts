// The solve stage of a party. Windows close as for any method, but each is solved with the other parties.
// Beside the entries of SolveStage, its state is  ["position", shared topic]  offset: float,  and  ["mark", shared topic]  JSON.
import { on } from 'node:events';
import { createRequire } from 'node:module';
import { Worker } from 'node:worker_threads';
import { ByteReader, ByteWriter } from '../../../common/bytes.js';
import { BarycastError } from '../../../common/errors.js';
import { KafkaTrouble } from '../../../connectors/kafka/errors.js';
import { markShape } from '../../../connectors/kafka/gaps.js';
import { entryKey, type State } from '../../change-log.js';
import { threadOptions } from '../../pipeline/for-thread.js';
import type { PartyNews, PartyStart } from '../../protocols/parties/party-worker.js';
import type { WindowOutcome, WindowRequest } from '../../stages/solve-window.js';
import type { Claim } from '../engine/claim.js';
import type { Role, Runtime, Session } from '../engine/role.js';
import { TaskSession } from '../engine/task-session.js';
import { prepareParty } from '../topics/party-topic.js';
import { solveTask } from './solve-role.js';

export async function partyRole(runtime: Runtime): Promise<Role> {
  const { summaries, solveState } = runtime.job.layout.names;
  const { warning } = await prepareParty(runtime.job.pipeline);
  if (warning) runtime.log.warn({}, warning);
  return {
    name: 'solve',
    inputs: { [summaries]: 1 },
    stateTopic: () => solveState,
    startSession: (claim, restored) => startSession(runtime, claim, restored),
  };
}

/** The thread, and so every nonce and mask, dies with the session. */
function startSession(runtime: Runtime, claim: Claim, restored: State): Session {
  const { job, log, telemetry } = runtime;
  const { pipeline } = job;
  const key = entryKey('position', pipeline.party!.topic);
  const saved = restored.get(key);
  let position = saved ? new ByteReader(saved, "A party's position").float() : 0;
  const markKey = entryKey('mark', pipeline.party!.topic);
  const marked = restored.get(markKey);
  let mark = (marked && new ByteReader(marked, "A party's position").json(markShape.nullable())) || undefined;
  const script = createRequire(import.meta.url).resolve('#dist/topology/protocols/parties/party-worker.js');
  const worker = new Worker(script, threadOptions<PartyStart>({ pipeline, position, mark }));
  let stopped: AbortSignal | undefined;

  async function solveWindow(request: WindowRequest): Promise<WindowOutcome> {
    const solved = telemetry.solveSeconds.startTimer();
    worker.postMessage(request);
    try {
      for await (const [news] of on(worker, 'message', { signal: stopped }) as AsyncIterable<[PartyNews]>) {
        // Waiting for another party is not being stuck.
        Object.assign(claim.owned.status, { computingSinceMs: Date.now(), turnedAtMs: Date.now() });
        if (news.type === 'log') log[news.level](news.fields, news.message);
        if (news.type === 'failed') throw failureOf(news);
        if (news.type !== 'solved') continue;
        solved();
        ({ position, mark } = news);
        return news.result;
      }
    } catch (error) {
      if (!stopped?.aborted) throw error;
    }
    throw new KafkaTrouble('Stopped in mid-protocol');
  }

  // A window may take minutes, so each is committed before the next begins.
  const task = solveTask(runtime, { restored, solveWindow, groupsPerTick: 1 });
  const session = new TaskSession(runtime, claim, {
    ...task,
    takeChanges: () => [
      ...task.takeChanges(),
      [key, new ByteWriter().float(position).finish()],
      [markKey, new ByteWriter().json(mark ?? null).finish()],
    ],
  });
  return {
    run: (signal, ending) => session.run((stopped = signal), ending),
    dispose() {
      session.dispose();
      void worker.terminate();
    },
  };
}

function failureOf({ code, message }: Extract<PartyNews, { type: 'failed' }>): Error {
  if (code === 'passing') return new KafkaTrouble(message);
  return code ? new BarycastError(code, message) : new Error(message);
}
