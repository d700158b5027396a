import { describe, expect, test } from 'vitest';
import { inverseFactor, quantileOf } from '../../../operators/monitoring/learning/statistics.js';
import { alertsOf, typesOf, watched } from '../../support/monitor.js';
import { START_MS } from '../../support/readings.js';

const during = (at, from, to) => Number(at >= from && at < to);
/** 0 in one mode and 1 in the other, each for 200 readings, with ramps of 20. */
const load = (at) => Math.max(0, Math.min(1, (at % 400 < 200 ? 20 - (at % 400) : (at % 400) - 200) / 20));
const pump = (share, noise) => ({
  rpm: 900 + 600 * share + 10 * noise(),
  amps: 4 + 5 * share + 0.1 * noise(),
  vibration: 2 + 0.1 * noise(),
});

describe('alerts', () => {
  test('a cause is in the units of its sensor, and the alert clears soon after its fault', () => {
    const { events } = watched(1500, (at, noise) => ({
      rpm: 1450 + 10 * noise(),
      vibration: 2.2 + 0.05 * noise() + 0.7 * during(at, 1200, 1300),
    }));
    expect(events).toMatchObject([
      {
        type: 'learned',
        reading: 1000,
        wandering: [],
        notes: [],
        modes: [[expect.closeTo(1450, -0.5), expect.closeTo(2.2, 1.5)]],
      },
      { type: 'alert-raised', alert: 1, reading: 1203, time: new Date(START_MS + 1_202_000).toISOString() },
      { type: 'alert-cleared', alert: 1 },
    ]);
    expect(events[1].causes).toEqual([
      {
        feature: 'vibration',
        value: expect.closeTo(2.9, 0.5),
        expected: expect.closeTo(2.2, 1.5),
        share: expect.closeTo(1, 1),
        sign: 'jump',
      },
    ]);
    expect(events[2].reading).toBeLessThan(1330);
  });

  test('one wild reading raises none, and one among those learned from hides no fault', () => {
    const { events } = watched(1600, (at, noise) => ({
      x: at === 500 || at === 1100 ? 9999 : noise() + 4 * during(at, 1500, 1600),
      y: noise(),
    }));
    expect(alertsOf(events)).toMatchObject([
      { type: 'alert-raised', reading: expect.toSatisfy((at) => at > 1500 && at < 1520) },
    ]);
  });

  test('the cause is the feature that went wrong, and not the one that moves with it', () => {
    for (const broken of ['a', 'b']) {
      const { events } = watched(1200, (at, noise) => {
        const common = noise();
        const reading = { a: common + 0.1 * noise(), b: common + 0.1 * noise(), c: noise() };
        reading[broken] += 3 * during(at, 1100, 1200);
        return reading;
      });
      expect(events[1].causes.map(({ feature }) => feature)).toEqual([broken]);
    }
  });

  test('a stuck sensor is a fault, unless it often repeats itself', () => {
    const { events } = watched(1200, (at, noise) => ({
      flow: at < 1100 ? 30 + noise() : 30.1,
      coarse: at < 1050 ? Math.round(noise() / 3) : 0,
    }));
    expect(alertsOf(events)).toMatchObject([{ causes: [{ feature: 'flow', value: 30.1, sign: 'stuck' }] }]);
  });

  test('a wandering feature is named, and creeps freely unless its level is watched', () => {
    const warming = (at, noise) => ({ temp: 50 + at / 500 + 0.05 * noise(), rpm: noise() });
    const { events } = watched(3000, warming);
    expect(events).toMatchObject([{ wandering: ['temp'], notes: [expect.stringContaining('unsettled')] }]);
    expect(alertsOf(watched(3000, warming, { watchLevel: ['temp'] }).events)).toMatchObject([
      { causes: [{ feature: 'temp', sign: 'level' }] },
    ]);
  });

  test('sensitivity moves the limit', () => {
    const firstAlert = (sensitivity) =>
      alertsOf(
        watched(3000, (at, noise) => ({ x: noise() + Math.max(0, at - 1000) / 500 }), { sensitivity }).events,
      )[0].reading;
    expect(firstAlert('high')).toBeLessThan(firstAlert('normal'));
    expect(firstAlert('normal')).toBeLessThan(firstAlert('low'));
  });

  test('gaps, and readings out of order, raise none on a smooth signal', () => {
    let level = 0;
    const { events } = watched(6000, (at, noise) => {
      const steps = at > 1000 && at % 7 < 4 ? 60 : 1;
      for (let step = 0; step < steps; step++) level = 0.98 * level + 0.2 * noise();
      const clock =
        at <= 1000
          ? at
          : 1000 +
            [...Array(at - 1000).keys()].reduce((sum, past) => sum + ((1001 + past) % 7 < 4 ? 60 : 1), 0);
      return { t: START_MS + 1000 * (clock - (at % 97 === 0 && steps === 1 ? 2 : 0)), x: level };
    });
    expect(typesOf(events)).toEqual(['learned']);
  });

  test('an angle is watched on its circle', () => {
    const { events } = watched(
      1300,
      (at, noise) => ({ wind: (360 + 3 * noise() + 40 * during(at, 1200, 1300)) % 360 }),
      {},
      { features: [{ name: 'wind', type: 'angle' }] },
    );
    expect(alertsOf(events)).toMatchObject([
      { reading: 1203, causes: [{ feature: 'wind', value: expect.closeTo(40, -1.5) }] },
    ]);
    expect(Math.abs(((events[1].causes[0].expected + 180) % 360) - 180)).toBeLessThan(1);
  });
});

describe('modes', () => {
  const names = { loaded: 'amps > 8', idle: 'rpm > 0' };

  test('keep their ids and names, and time in each is counted', () => {
    const { events, devices } = watched(3000, (at, noise) => pump(load(at), noise), { names });
    const changes = events.slice(1).map(({ type, mode, modeName }) => `${type} ${mode} ${modeName}`);
    expect(events[0].modeNames).toEqual(['idle', 'loaded']);
    expect(changes).toEqual(Array(5).fill(['mode-changed 1 loaded', 'mode-changed 0 idle']).flat());
    expect(devices[0].modes.map(({ seconds }) => seconds)).toEqual([
      expect.closeTo(1000, -1.5),
      expect.closeTo(1000, -1.5),
    ]);
    expect(devices[0].since).toBe(events.at(-1).time);
  });

  test('a passage that never arrives is a fault, which clears wherever the machine goes next', () => {
    const { events } = watched(1700, (at, noise) =>
      pump(at >= 1410 && at < 1550 ? 0.6 : at >= 1550 ? 0 : load(at), noise),
    );
    expect(alertsOf(events)).toMatchObject([
      { type: 'alert-raised', reading: expect.toSatisfy((at) => at > 1410 && at < 1470) },
      { type: 'alert-cleared', reading: expect.toSatisfy((at) => at > 1550 && at < 1590) },
    ]);
  });

  test('hovering between two publishes nothing', () => {
    const { events } = watched(1400, (at, noise) =>
      pump(at < 1000 ? load(at) : Math.floor(at / 3) % 2, noise),
    );
    expect(events.filter(({ type }) => type === 'mode-changed')).toEqual([]);
  });

  test('a fault that shows in one mode is one alert, until that mode is healthy', () => {
    const { events } = watched(4000, (at, noise) => {
      const reading = pump(load(at), noise);
      return {
        ...reading,
        vibration: reading.vibration + 0.4 * Math.floor(load(at)) * during(at, 1300, 3300),
      };
    });
    expect(alertsOf(events)).toMatchObject([
      { type: 'alert-raised', reading: expect.toSatisfy((at) => at > 1420 && at < 1470) },
      { type: 'alert-cleared', reading: expect.toSatisfy((at) => at > 3420 && at < 3500) },
    ]);
  });

  test.each([
    ['in every mode', () => 1],
    ['that grows with the load', (share) => share],
  ])('a fault %s is one alert, which clears in the stay in which it is mended', (_, sizeAt) => {
    const { events } = watched(4000, (at, noise) => {
      const reading = pump(load(at), noise);
      return { ...reading, vibration: reading.vibration + 2 * sizeAt(load(at)) * during(at, 1500, 3100) };
    });
    expect(alertsOf(events)).toMatchObject([
      { type: 'alert-raised', reading: 1503 },
      { type: 'alert-cleared', reading: expect.toSatisfy((at) => at > 3100 && at < 3140) },
    ]);
  });

  test('a rare mode survives the sampling of a long period', () => {
    const { events } = watched(60_000, (at, noise) => pump(during(at % 10_000, 5000, 5200), noise), {
      learn: 50_000,
    });
    expect(events[0].modes).toHaveLength(2);
    expect(typesOf(events)).toEqual(['learned', 'mode-changed', 'mode-changed']);
  });

  test.each([
    ['a warming bearing', (at, noise) => ({ x: 20 * (1 - Math.exp(-at / 300)) + 0.05 * noise() })],
    ['a coarse sensor', (at) => ({ x: Math.round(31 + Math.sin(at / 40)) })],
    [
      'a daily swing',
      (at, noise) => ({ x: Math.sin(at / 50) + 0.02 * noise(), y: Math.sin(at / 50) + 0.02 * noise() }),
    ],
  ])('%s is one mode', (_, readingAt) => expect(watched(1000, readingAt).events[0].modes).toHaveLength(1));
});

test.each([
  ['constant features', 200, () => ({ a: 0, b: 7.5 }), /no change in "a", "b"/],
  ['identical features', 200, (_, noise) => ((x) => ({ a: x, b: x, c: -x }))(noise()), /^$/],
  [
    'more features than readings',
    30,
    (_, noise) => Object.fromEntries([...Array(60).keys()].map((at) => [at ? `f${at}` : 'a', noise()])),
    /only 30 readings/,
  ],
  [
    'huge and tiny values',
    200,
    (_, noise) => ({ a: noise(), b: 1e90 * noise(), c: 1e-200 * noise(), d: 1e12 + noise() }),
    /^$|no change in "c"/,
  ],
])('%s give a baseline that works', (_, learn, readingAt, note) => {
  const { events, watcher } = watched(
    learn + 600,
    (at, noise) =>
      ((reading) => ({ ...reading, a: reading.a + 20 * during(at, learn + 500, Infinity) }))(
        readingAt(at, noise),
      ),
    { learn },
  );
  expect(events).toMatchObject([{ type: 'learned' }, { type: 'alert-raised', reading: learn + 503 }]);
  expect(events[0].notes.join()).toMatch(note);
  expect(events[1].causes[0].feature).toBe('a');
  // JSON has null for what is not finite.
  expect(JSON.parse(JSON.stringify([events, watcher.devices()]))).toEqual([events, watcher.devices()]);
});

test('the inverse factor whitens its matrix, and a quantile is that of the sorted values', () => {
  expect(inverseFactor([4, 2, 10, -2, 2, 6], 3)).toEqual(
    [1 / 2, -1 / 6, 1 / 3, 1 / 3, -1 / 6, 1 / 2].map((value) => expect.closeTo(value, 12)),
  );
  const values = Array.from({ length: 50 }, (_, at) => (at * 37) % 11);
  for (const share of [0, 0.3, 0.5, 0.99])
    expect(quantileOf([...values], share)).toBe(values.toSorted((a, b) => a - b)[Math.floor(50 * share)]);
});
