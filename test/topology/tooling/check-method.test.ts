import { expect, test } from 'vitest';
import { checkMethod } from '../../../client/testing.js';
import mean from '../../../examples/mean-method.js';

/** The example's method, with parts of its summaries or its operator replaced. */
function planted({ summary = () => ({}), operator = () => ({}) }) {
  const create = (...args) => {
    const sound = mean.create(...args);
    const faulty = (own) => ({ ...own, ...summary(own) });
    return {
      ...sound,
      open: () => faulty(sound.open()),
      restore: (bytes) => faulty(sound.restore(bytes)),
      ...operator(sound),
    };
  };
  return { ...mean, create };
}

const solving = (change) => ({
  operator: (sound) => ({
    solve: async (summary) => ({ ...(await sound.solve(summary)), ...change(summary) }),
  }),
});

/** A fault for each check. */
const FAULTS = {
  'the same readings give the same updates': solving(() => ({ cost: Math.random() })),
  'batching changes nothing': {
    summary: ({ add }) => ({ add: (rows, from, to) => add(rows, 0, to - from) }),
  },
  'a summary keeps none of the arrays that it is given': {
    summary({ snapshot }, waiting = []) {
      return {
        add: (...args) => waiting.push(args),
        snapshot: () => {
          const copy = mean.create({}, { space: { dims: 2 } }).restore(snapshot());
          for (const args of waiting) copy.add(...args);
          return copy.snapshot();
        },
      };
    },
  },
  'restoring and continuing equals never stopping, with readings out of order': {
    summary: ({ totals }) => ({ snapshot: () => new Uint8Array(totals.map(Math.fround).buffer) }),
  },
  'solving, carrying and being merged do not alter a summary': {
    summary: ({ merge }) => ({ merge: (other) => (merge(other), other.totals.fill(0)) }),
  },
  'merging conserves weight': { summary: () => ({ merge: () => undefined }) },
  'one or two distinct readings give only finite numbers': solving(({ totals: [, , sumOfX] }) => ({
    details: { inverse: 1 / sumOfX },
  })),
  'a single reading, and a gap of a year, give only finite numbers': solving(({ totals: [count] }) => ({
    details: { correction: count / (count - 1) },
  })),
  'a snapshot that is cut short is refused': {
    operator: (sound) => ({ restore: (bytes) => sound.restore(Buffer.concat([bytes], 32)) }),
  },
  'its updates survive JSON and Avro': solving(() => ({ details: { when: new Date(0) } })),
};

test("the example's method passes every check, and each check has a fault here", async () => {
  expect(await checkMethod(mean)).toEqual(Object.keys(FAULTS));
});

test.each(Object.entries(FAULTS))('a planted fault fails "%s"', async (name, fault) => {
  const skip = Object.keys(FAULTS).filter((other) => other !== name);
  await expect(checkMethod(planted(fault), {}, { skip })).rejects.toThrow(
    `The method mean fails 1 of 1 checks:\n- ${name}: `,
  );
});

test('says what is wrong with the call itself', async () => {
  await expect(checkMethod({})).rejects.toThrow(/what defineMethod returns/);
  await expect(checkMethod(mean, { k: 3 })).rejects.toThrow(/operator.k is not a known key/);
});
