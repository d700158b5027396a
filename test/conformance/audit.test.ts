// Every private method against the auditor. Short by default; `npm run privacy-audit` makes it long, and prints
// the table of docs/privacy-audit.md.
import { afterAll, describe, expect, test } from 'vitest';
import { methods, namesOfKind } from '../../operators/registry.js';
import { FEATURES, OPERATOR } from '../support/central-privacy.js';
import { testPipeline } from '../support/embedded.js';
import { built } from '../support/local-privacy.js';
import { localCases } from './local-cases.js';

const { auditPipeline } = built('topology/tooling/audit/audit.js');

const IS_LONG = process.env.LONG_AUDIT !== undefined;
const [RUNS, RUNS_WITH_FAULT] = IS_LONG ? [200_000, 40_000] : [4000, 4000];
/** So that no change to the code or its coins makes a sound method fail. */
const CONFIDENCE = 1 - 1e-6;
/** Twice this is within reach of few runs. */
const LOCAL_EPSILON = 2;
/** Options whose values the long audit goes through, and options that change what a device does. */
const CHOICES = ['algorithm', 'mechanism', 'selector', 'model'];
const SWITCHES = ['shape', 'residual', 'bloom'];

const pipelineOf = ({ features, ...operator }) => testPipeline({ features, device: 'device', operator });

function isAllowed(settings) {
  try {
    return pipelineOf(settings);
  } catch (error) {
    if (error.code === 'CONFIG') return false;
    throw error;
  }
}

function changesOf({ name, features, operator, variants, needs, otherValues }) {
  const listed = [{}, ...variants];
  if (!IS_LONG) return listed;
  const { shape } = methods[name].options;
  const usual = methods[name].options.parse(operator);
  const unlisted = CHOICES.flatMap((option) =>
    (shape[option]?.unwrap().options ?? [])
      .filter((value) => value !== usual[option] && !listed.some((change) => change[option] === value))
      .map((value) => ({ [option]: value }))
      .filter((change) => isAllowed({ features, ...operator, ...change })),
  );
  const switched = SWITCHES.filter((option) => option in otherValues);
  return [
    ...listed,
    ...unlisted,
    ...switched.map((option) => ({ ...needs[option], [option]: otherValues[option] })),
  ];
}

const CENTRAL_CHANGES = {
  'dp-kmeans': [
    { algorithm: 'grid' },
    { algorithm: 'hybrid' },
    { algorithm: 'lloyd' },
    { algorithm: 'lloyd', unit: 'event', maxPoints: 400 },
    { algorithm: 'tree' },
    { algorithm: 'tree', cover: true },
    { algorithm: 'tree', centre: 'median' },
    { algorithm: 'tree', centre: 'geometric-median' },
    { algorithm: 'evolution' },
    { algorithm: 'coreset', epsilon: 8 },
  ],
};

const audited = [
  ...localCases.map((each) => ({
    name: each.name,
    settings: { features: each.features, ...each.operator, epsilon: LOCAL_EPSILON },
    changes: changesOf(each).map(({ epsilon, ...change }) =>
      epsilon < LOCAL_EPSILON ? { ...change, epsilon } : change,
    ),
    faults: ['doubled-epsilon', ...(each.name === 'ldp-mean' ? ['device-selection'] : [])],
  })),
  ...namesOfKind('central').map((name) => ({
    name,
    settings: { features: FEATURES, ...OPERATOR, method: name },
    changes: CENTRAL_CHANGES[name],
    faults: ['doubled-epsilon', 'halved-noise'],
  })),
];

function labelOf({ features = [], ...options }) {
  const kinds = features.map((each) =>
    each.categories ? 'categories' : each.lat ? 'lat/lon' : (each.type ?? 'range'),
  );
  const words = Object.entries(options)
    .filter(([, value]) => value !== undefined)
    .map(([option, value]) => ({ string: value, number: `${option} ${value}` })[typeof value] ?? option);
  return [...words, ...(kinds.length > 0 ? [`on ${kinds.join(' and ')}`] : [])].join(', ') || 'default';
}

const rows = [];
const audit = (settings, runs, more) =>
  auditPipeline(pipelineOf(settings), {
    runs,
    confidence: CONFIDENCE,
    seed: 'audit',
    skipShuffler: true,
    ...more,
  });
const violationsOf = ({ findings, checks }) =>
  [...findings, ...checks].filter(({ verdict }) => verdict === 'violation');

/** Of the findings on the whole of a report or release, the one that comes closest to its claim. */
function headline({ findings }, subject = /^(one report|all noisy)/) {
  const share = ({ audited, claimed }) => audited / claimed;
  return findings.filter((each) => subject.test(each.subject)).sort((a, b) => share(b) - share(a))[0];
}
const figures = (finding) =>
  finding ? [finding.claimed, finding.audited].map((each) => each.toFixed(2)) : ['', ''];

describe.each(audited)('$name', ({ name, settings, changes, faults }) => {
  test.each(changes.map((change, at) => [labelOf(change), change, at]))(
    '%s keeps its claims, and would be caught if it did not',
    async (label, change, at) => {
      const sound = await audit({ ...settings, ...change }, RUNS);
      expect(violationsOf(sound)).toEqual([]);
      expect(Math.max(...sound.findings.map(({ audited }) => audited))).toBeGreaterThan(0.3);
      const broken = [];
      for (const plant of IS_LONG || at === 0 ? faults : [])
        broken.push(await audit({ ...settings, ...change }, RUNS_WITH_FAULT, { plant }));
      const cells = [...figures(headline(sound)), ...figures(headline(sound, /^a shuffled batch/))];
      rows.push([name, label, ...cells, broken[0] && figures(headline(broken[0]))[1]]);
      expect(broken.filter(({ verdict }) => verdict !== 'violation')).toEqual([]);
    },
    IS_LONG ? 3_600_000 : undefined,
  );
});

test(
  'the shuffler keeps its claim',
  async () => {
    const { findings } = await audit(audited[0].settings, RUNS, { skipShuffler: false });
    const shuffler = findings.at(-1);
    expect(shuffler).toMatchObject({
      subject: expect.stringMatching(/^the shuffler/),
      verdict: 'no violation found',
    });
    rows.push(['the shuffler', '', '', '', ...figures(shuffler), '']);
  },
  IS_LONG ? 3_600_000 : undefined,
);

afterAll(() => {
  const header = [
    'Method',
    'Variant',
    'Claimed',
    'Audited',
    'Batch: claimed',
    'Batch: audited',
    'With epsilon doubled',
  ];
  const lines = [header, header.map(() => '---'), ...rows].map((row) => `| ${row.join(' | ')} |\n`);
  if (IS_LONG) process.stdout.write(lines.join(''));
});
