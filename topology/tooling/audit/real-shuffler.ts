// The production shuffle stage, from admission to the records that it emits. Only the seals are stood in for:
// to the stage an inner seal is random bytes, and here the last four name the device.
import { asBuffer } from '../../../common/bytes.js';
import { seededRandom } from '../../../operators/core/random.js';
import type { Shuffler } from '../../../operators/privacy/audit/shuffle-game.js';
import { compile } from '../../pipeline/compile.js';
import { definePipeline } from '../../pipeline/define.js';
import { planFeatures } from '../../protocols/local-privacy/aggregator/plan-book.js';
import type { Report } from '../../protocols/local-privacy/shuffler/admission.js';
import { ShuffleStage } from '../../protocols/local-privacy/shuffler/shuffle.js';
import {
  HEADER_BYTES,
  innerBytes,
  reportHeader,
  wireBytes,
} from '../../protocols/local-privacy/wire/envelope.js';
import type { ReportOpener } from '../../protocols/local-privacy/wire/open-many.js';
import { type PublicKey, readPlan, writePlan } from '../../protocols/local-privacy/wire/plan.js';
import { decodeShuffled } from '../../protocols/local-privacy/wire/shuffled-records.js';
import type { Output } from '../../stages/stage.js';

const INPUTS = Array.from({ length: 8 }, (_, partition) => `reports:${partition}`);
const RANDOM_WORDS = 4;

const keyOf = (digit: string): PublicKey => ({ id: digit.repeat(8), publicKey: digit.repeat(64) });

/** For devices numbered below `count`. The stage is the same for every method, so any plan will do. */
export async function realShuffler(count: number): Promise<Shuffler> {
  const operator = { method: 'ldp-kmeans', k: 1, epsilon: 1, expectedCount: 1 };
  const job = compile(
    definePipeline({
      source: { file: '-' },
      features: [{ name: 'bit', range: [0, 1] }],
      window: { every: '1h', grace: '0s' },
      operator,
      privacy: { minBatch: 1 },
    }),
  );
  const { everyMs } = job.windows;
  const text = writePlan({
    pipeline: 'audit',
    group: null,
    fromMs: 0,
    everyMs,
    method: operator.method,
    features: planFeatures(job),
    epsilon: operator.epsilon,
    parameters: job.local!.firstParameters(seededRandom('audit')),
    keys: { shuffler: keyOf('1'), aggregator: keyOf('2') },
  });
  const plan = { ...(await readPlan(text)), text };
  const length = innerBytes(plan);
  const inners = new Map<Uint8Array, Buffer>();
  const reports = Array.from({ length: count }, (_, device): Report => {
    const [bytes, inner] = [Buffer.alloc(wireBytes(plan)), Buffer.alloc(length)];
    bytes.set(reportHeader(plan, 0));
    bytes.writeUInt32LE(device, HEADER_BYTES);
    inner.writeUInt32LE(device, length - 4);
    inners.set(bytes, inner);
    const input = INPUTS[device % INPUTS.length];
    return { input, offset: device, appendMs: device, device: `device ${device}`, bytes };
  });

  return async (devices, coins) => {
    const open: ReportOpener = (_plan, _startMs, sealed) =>
      Promise.resolve(
        sealed.map((bytes) => {
          const inner = inners.get(bytes)!;
          for (let word = 0; word < RANDOM_WORDS; word++) inner.writeUInt32LE(coins.word(), 4 * word);
          return inner;
        }),
      );
    const stage = new ShuffleStage(job, {
      generation: 0,
      key: keyOf('1'),
      open,
      restored: new Map(),
      nowMs: 0,
    });
    stage.admission.plans = new Map([[plan.id, plan]]);
    await stage.admission.admit(devices.map((device) => reports[device]));
    for (const input of INPUTS) stage.advance(input, count, everyMs);

    const order: number[] = [];
    const emit = (output: Output): void => {
      if (output.type !== 'handoff') return;
      const payload = asBuffer(decodeShuffled(output.record).payload);
      for (let end = length; end <= payload.length; end += length) order.push(payload.readUInt32LE(end - 4));
    };
    while (stage.step({ nowMs: everyMs, isCaughtUp: true, emit }));
    if (order.length !== devices.length) throw new Error('The shuffler did not pass on every report.');
    return order;
  };
}
