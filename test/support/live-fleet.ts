import { Device, memoryStorage } from '../../client/device.js';
import { entryIn } from '../../common/maps.js';
import { readRecords, writeRecords } from '../../tools/topic-access.js';
import { loadPipeline } from '../../topology/pipeline/load.js';
import { readHeader } from '../../topology/protocols/local-privacy/wire/open-report.js';
import { fleet } from '../conformance/local-cases.js';

/** New devices each report in the present window of a `KafkaPipeline`. `optionsOf` takes a device's index. */
export async function sendReports(pipeline, devices, optionsOf = () => ({})) {
  const texts = await pipeline.plans();
  const nowMs = Date.now();
  const reports = await Promise.all(
    fleet(devices).map((reading, at) =>
      new Device({ maxEpsilon: 64, totalEpsilon: 64, storage: memoryStorage(), ...optionsOf(at) }).report(
        texts,
        reading,
        nowMs,
      ),
    ),
  );
  await writeRecords(
    pipeline.shared.kafka,
    reports.map((value, at) => ({ topic: pipeline.topic, partition: 0, key: `device ${at}`, value })),
  );
  return { texts, nowMs, reports };
}

/**
 * A machine can stall between sealing a report and appending it, which makes the report late. So these tests go by
 * the broker's own stamps. This gives the reports that came in time, by window. Of a window's reports under
 * several plans, only those of the commonest count.
 */
export async function timelyReports({ shared, topic, path }) {
  const { every, grace } = (await loadPipeline(path)).window;
  const crowds = new Map();
  for (const record of await readRecords(shared.kafka, topic)) {
    const { windowStartMs, planId } = readHeader(record.value);
    if (record.timestampMs < windowStartMs + every + grace)
      entryIn(
        entryIn(crowds, windowStartMs, () => new Map()),
        planId,
        () => [],
      ).push(record);
  }
  const largest = (byPlan) => [...byPlan.values()].sort((a, b) => b.length - a.length)[0];
  return new Map([...crowds].map(([startMs, byPlan]) => [startMs, largest(byPlan)]));
}

export const timelyCount = async (pipeline) => [...(await timelyReports(pipeline)).values()].flat().length;

/** Calls `send` until `count` reports of one call have come in time, and returns what that call did. */
export async function untilTimely(pipeline, count, send) {
  for (;;) {
    const before = await timelyCount(pipeline);
    const sent = await send();
    if ((await timelyCount(pipeline)) - before >= count) return sent;
  }
}
