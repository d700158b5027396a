import { expect } from 'vitest';
import { eventually, KafkaPipeline, withoutName } from './kafka.js';
import { CENTRES, MINUTE, stream, sum } from './readings.js';

const KILLS = 10;

/** Runs a conformance case on a broker, once with `kill -9`s in mid-pane and once unbroken. */
export async function expectKillsToChangeNothing(shared, { operator, complete, settings: own }) {
  const readings = stream({
    minutes: 7,
    perMinute: 3000,
    centresAt: (minute) => CENTRES.map(([x, y]) => [x + minute / 2, y]),
  });
  const messages = complete(readings).map((reading, at) =>
    at % 501 === 0 ? 'garbage' : at % 703 === 0 ? { ...reading, t: reading.t - 2 * MINUTE } : reading,
  );
  const settings = { operator, ...own, kafka: { sessionTimeout: '1500ms' } };
  const broken = await KafkaPipeline.create(shared, settings);
  const slice = Math.ceil(messages.length / (KILLS + 1));
  for (let kill = 0; kill < KILLS; kill++) {
    const before = await broken.committed();
    await broken.send(messages.slice(kill * slice, (kill + 1) * slice));
    const run = broken.start();
    await eventually(() => broken.committed()).toBeGreaterThan(before);
    await run.kill('SIGKILL');
  }
  await broken.send(messages.slice(KILLS * slice));
  await broken.runToEnd();

  const unbroken = await KafkaPipeline.create(shared, { ...settings, source: { topic: broken.topic } });
  await unbroken.runToEnd();
  const accounted = async (pipeline) =>
    sum([...(await pipeline.updates()), ...(await pipeline.rejections())].map(({ count }) => count));
  for (const pipeline of [broken, unbroken])
    await eventually(() => accounted(pipeline)).toBe(messages.length);
  expect(withoutName(await broken.updates())).toEqual(withoutName(await unbroken.updates()));
}
