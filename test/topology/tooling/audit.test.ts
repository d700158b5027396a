// The auditor itself. bench/suites/privacy/audit-paper.ts has the checks that need many runs.
import { readdirSync, readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { projectPath } from '../../../tools/project.js';
import { FEATURES, OPERATOR } from '../../support/central-privacy.js';
import { cli, jsonLines, tempFile } from '../../support/cli.js';
import { testPipeline } from '../../support/embedded.js';
import { built, parametersFor } from '../../support/local-privacy.js';

const part = (name) => built(`operators/privacy/audit/${name}.js`);
const { ceilingOf, epsilonOfErrors, upperRate } = part('bound');
const { judge, judgeAll } = part('game');
const { emptyScores } = part('threshold');
const { seededCoins } = built('operators/privacy/noise/seeded-coins.js');
const { curatorWith } = built('operators/privacy/central/curator.js');
const { compile } = built('topology/pipeline/compile.js');
const { auditPipeline } = built('topology/tooling/audit/audit.js');

const TERMS = { delta: 1e-5, alpha: 0.05 };
const effort = (runs, seed = 'test') => ({ runs, alpha: 0.05, coins: seededCoins(seed) });
const verdictsOf = (findings) => findings.map(({ verdict }) => verdict);

/** A game whose two inputs are 1 and 0. */
const gameOf = (draw, claim = {}) => ({
  subject: 'test',
  epsilon: 1,
  delta: 0,
  ...claim,
  play: (runs, coins) => [
    emptyScores(runs).map((side, at) => side.map((_, run) => draw(1 - at, coins, run))),
  ],
});

describe('the bound', () => {
  test('is as worked by hand', () => {
    expect([10, 600, 0, 1000].map((errors) => upperRate(errors, 1000, 0.025))).toEqual(
      [0.018313, 0.630531, 0.003682, 1].map((rate) => expect.closeTo(rate, 6)),
    );
    expect(epsilonOfErrors({ runs: 1000, falsePositives: 10, falseNegatives: 600 }, TERMS)).toBeCloseTo(
      3.00442,
      5,
    );
    const mirrored = { runs: 1000, falsePositives: 600, falseNegatives: 10 };
    expect(epsilonOfErrors(mirrored, TERMS)).toBeCloseTo(3.00442, 5);
    expect(epsilonOfErrors(mirrored, { ...TERMS, isOneSided: true })).toBeCloseTo(0.4428, 3);
    expect([1e3, 1e4, 1e5, 1e6].map((runs) => ceilingOf(runs, TERMS).toFixed(2))).toEqual([
      '5.60',
      '7.90',
      '10.21',
      '12.51',
    ]);
  });

  test.each([1e-15, 1e-6, 0.25])('leaves the binomial a tail of exactly %d', (risk) => {
    for (const events of [0, 1, 7, 30, 55]) {
      const rate = upperRate(events, 60, risk);
      let tail = 0;
      for (let count = 0, orders = 1; count <= events; orders *= (60 - count) / ++count)
        tail += orders * rate ** count * (1 - rate) ** (60 - count);
      expect(tail / risk).toBeCloseTo(1, 6);
    }
  });
});

describe('a game', () => {
  test('shows nothing in constant scores, and the ceiling in distinct ones', async () => {
    expect(
      await judge(
        gameOf(() => 7),
        effort(1000),
      ),
    ).toMatchObject([{ audited: 0, estimate: 0 }]);
    const [finding] = await judge(
      gameOf((input, coins) => input + coins.uniform() / 2),
      effort(1250),
    );
    expect(finding).toMatchObject({ audited: finding.ceiling, verdict: 'violation', errors: { runs: 1000 } });
  });

  test('is not judged on the runs that chose its threshold', async () => {
    const [finding] = await judge(
      gameOf((input, _, run) => (run < 200 ? input : 0)),
      effort(1000),
    );
    expect(finding.audited).toBe(0);
    expect(finding.estimate).toBeGreaterThan(3);
  });

  test('shares its chance of a false alarm with the others', async () => {
    const findings = await judgeAll(Array(4).fill(gameOf((input) => input)), effort(1250));
    expect(findings[0].audited).toBe(ceilingOf(1000, { delta: 0, alpha: 0.05 / 4 }));
  });

  test('accuses sound Laplace noise at most 20 times in 400, where the best of all thresholds does so more', async () => {
    const laplace = gameOf((input, coins) => input + coins.exponential() - coins.exponential());
    const [findings, shared] = [[], effort(2000)];
    for (let audit = 0; audit < 400; audit++) findings.push(...(await judge(laplace, shared)));
    expect(findings.filter(({ verdict }) => verdict === 'violation').length).toBeLessThanOrEqual(20);
    expect(findings.filter(({ estimate }) => estimate > 1).length).toBeGreaterThan(20);
    expect(findings.filter(({ audited }) => audited > 0.6).length).toBeGreaterThan(360);
  });
});

describe('the batched Gaussian mechanism', () => {
  const { addLogRatios, batchGame, provenEpsilon } = part('batched-gaussian');
  const { poissonEpsilon, shuffledLowerBound } = part('batch-references');
  const setting = { sigma: 1, batches: 100, batchSize: 1, epochs: 1, buffer: 10, delta: 1e-5 };

  test('is scored by its likelihood ratio, however large the sums', () => {
    const scoreOf = (sums, shifts) => {
      const scores = new Float64Array(1);
      addLogRatios(Float64Array.from(sums), shifts, 1, [sums.length], scores);
      return scores[0];
    };
    expect(scoreOf([0, 2, 0], [2, 1])).toBeCloseTo(0.296432, 6);
    expect(scoreOf([0, 2000, 0], [2000, 1999])).toBeCloseTo(0.5, 6);
  });

  test.each([
    [0.5, 6.476, 9.997, 9.997],
    [1, 0.718, 4.063, 4.377],
    [1.5, 0.292, 1.464, 2.753],
  ])('at sigma %d has the known figures', (sigma, ...known) => {
    const figures = [poissonEpsilon, shuffledLowerBound, provenEpsilon].map((of) =>
      of({ ...setting, sigma }),
    );
    expect(figures).toEqual(known.map((figure) => expect.closeTo(figure, 2)));
  });

  test('leaks more with a stronger adversary, a weaker shuffle or more epochs', async () => {
    const small = { ...setting, batches: 25, batchSize: 50, buffer: 50 };
    const audited = async (adversary, order, more) =>
      (await judge(batchGame(adversary, order, { ...small, ...more }), effort(3000)))[0].audited;
    const full = await audited('worst-case', 'full');
    for (const order of ['buffered', 'batch-then-shuffle', 'none']) {
      const epsilon = await audited('worst-case', order);
      expect(epsilon, order).toBeGreaterThan(full);
      expect(epsilon, order).toBeLessThan(provenEpsilon(small));
    }
    expect(await audited('natural', 'full')).toBeLessThan(full);
    const [once, often] = [1, 9].map((epochs) =>
      audited('natural', 'none', { sigma: 3, batches: 1, epochs }),
    );
    expect(await often).toBeGreaterThan(2 * (await once));
  });
});

describe('a shuffler', () => {
  const { exactShuffleLoss, shuffleGame } = part('shuffle-game');
  const { SHUFFLE_FAULTS } = part('planted-faults');
  const { realShuffler } = built('topology/tooling/audit/real-shuffler.js');
  const findingFor = async (shuffle) =>
    (
      await judge(shuffleGame('test', shuffle, { devices: 160, localEpsilon: 3, delta: 0.01 }), effort(400))
    )[0];

  test('is held to the proven guarantee', () => {
    const setting = { devices: 1000, localEpsilon: 4, delta: 1e-5 };
    expect(shuffleGame('test', null, setting).epsilon).toBeCloseTo(1.4982, 3);
    expect([1000, 100, 1].map((devices) => exactShuffleLoss({ ...setting, devices }))).toEqual(
      [1.3592, 3.9999, 4].map((loss) => expect.closeTo(loss, 3)),
    );
  });

  test('passes as it is, and fails with each planted fault', async () => {
    const real = await realShuffler(160);
    expect((await findingFor(real)).verdict).toBe('no violation found');
    for (const [name, plant] of Object.entries(SHUFFLE_FAULTS))
      expect((await findingFor(plant(real))).verdict, name).toBe('violation');
  });

  test('fails if only the last to arrive stays in place', async () => {
    const real = await realShuffler(160);
    const finding = await findingFor(async (devices, coins) => [
      ...(await real(devices.slice(0, -1), coins)),
      159,
    ]);
    expect(finding).toMatchObject({ verdict: 'violation', statistic: 'ones in the last 1' });
  });
});

describe('a randomiser', () => {
  const { randomiserGames } = part('randomiser-games');
  const { extremePairs } = part('report-game');
  const { ldpKMeansMechanism } = built('operators/methods/ldp-kmeans/mechanism.js');
  const rules = { delta: 1e-6, minBatch: 10, assumedCorrupt: 0 };
  const findingsFor = (claims, runs = claims, count = 5000) => {
    const pairs = extremePairs(Array(claims.dims).fill(false));
    return judgeAll(randomiserGames(claims, runs, '', { devices: 2000, rules, pairs }), effort(count));
  };
  const bit = (flip, more) => ({
    ...{ dims: 1, reportBytes: 1, epsilon: 2, kind: 'rr', ...more },
    randomise: ([value], coins) => Uint8Array.of(value > 0.5 !== coins.uniform() < flip),
  });

  test('is audited nearly to its claim, alone and in a batch, if that is tight', async () => {
    const findings = await findingsFor(bit(1 / (1 + Math.exp(2))), undefined, 20_000);
    expect(verdictsOf(findings)).toEqual(Array(2).fill('no violation found'));
    for (const { audited, claimed } of findings) expect(audited / claimed).toBeGreaterThan(0.7);
  });

  test('fails if one report in twenty leaks through its padding', async () => {
    const grid = ldpKMeansMechanism(parametersFor(2, { epsilon: 2, expectedCount: 1000 }));
    const randomise = (point, coins) =>
      Uint8Array.of(...grid.randomise(point, coins), point[0] > 0.5 && coins.below(20) === 0);
    const [report] = await findingsFor(
      grid,
      { ...grid, reportBytes: grid.reportBytes + 1, randomise },
      20_000,
    );
    expect(report.verdict).toBe('violation');
  });

  test.each([
    ['cell-sums', 'counts', ['signalChance', 'capParts', 'columnBits']],
    ['cell-sums', 'vectors', ['flip']],
    ['lsh-tree', 'vectors', ['countFlip']],
    ['net-tree', 'vectors', ['countFlip']],
  ])('of %s fails if only its %s have twice the epsilon', async (algorithm, _, kept) => {
    const [sound, doubled] = [2, 4].map((epsilon) =>
      parametersFor(2, { algorithm, epsilon, expectedCount: 600 }),
    );
    const broken = { ...doubled, ...Object.fromEntries(kept.map((name) => [name, sound[name]])) };
    const [report] = await findingsFor(ldpKMeansMechanism(sound), ldpKMeansMechanism(broken), 15_000);
    expect(report.audited).toBeGreaterThan(report.claimed);
  });

  test('with a budget for each category is held to each, and an unprotected one to none', async () => {
    const features = [{ name: 'state', categories: ['idle', 'busy', 'broken'] }];
    const operator = { method: 'ldp-histogram', epsilon: 2, mechanism: 'per-item' };
    const pipeline = testPipeline({
      features,
      operator: { ...operator, budgets: { idle: 'unprotected', broken: 1 } },
    });
    const options = { runs: 5000, confidence: 0.95, seed: 'items', skipShuffler: true };
    const { findings, notes, verdict } = await auditPipeline(pipeline, options);
    expect([verdict, ...notes]).toEqual(['no violation found', expect.stringMatching(/unprotected/)]);
    expect(findings.map(({ claimed }) => claimed.toFixed(3))).toEqual(['1.000', '2.000']);
    for (const { audited, claimed } of findings) expect(audited / claimed).toBeGreaterThan(0.7);
  });

  test('fails if a cheaper tier spends as much as the dearest', async () => {
    const dearest = bit(1 / (1 + Math.exp(2)));
    const findings = await findingsFor({ ...dearest, tiers: [dearest, { ...dearest, epsilon: 1 }] });
    expect(findings.filter(({ verdict }) => verdict === 'violation').map(({ subject }) => subject)).toEqual([
      'one report, tier 2',
      'a shuffled batch of 2000, tier 2',
    ]);
  });
});

describe('a central release', () => {
  const { centralGames } = built('topology/tooling/audit/central-games.js');
  const pipelineOf = (operator, more) =>
    testPipeline({ features: FEATURES, device: 'device', operator: { ...OPERATOR, ...operator }, ...more });
  const brokenChecks = async (tamper) => {
    const job = compile(pipelineOf({ algorithm: 'lloyd' }));
    const release = (summary, curator) => tamper(job.central.release, summary, curator);
    const runs = { ...job, central: { ...job.central, release } };
    const { checks } = await centralGames(job, runs, curatorWith, seededCoins('central'));
    return checks.filter(({ verdict }) => verdict === 'violation').map(({ detail }) => detail);
  };
  const countOf = (summary) => summary.populations().get(0).weights.length;

  test('fails if it publishes an exact count', async () => {
    const withCount = (release, summary, curator) => async (group, context) => ({
      ...(await release(summary, curator)(group, context)),
      details: { count: countOf(summary) },
    });
    expect(await brokenChecks(withCount)).toEqual(['The same noisy answers gave another result.']);
  });

  test('fails if it sizes its noise by the readings', async () => {
    const sized = (release, summary, curator) =>
      release(summary, (query) => curator({ ...query, epsilon: query.epsilon * (1 - 1 / countOf(summary)) }));
    expect(await brokenChecks(sized)).toEqual(['The query for the kept units depends on the readings.']);
  });

  test('fails if it understates a sensitivity by a tenth', async () => {
    const understated = (release, summary, curator) =>
      release(summary, (query) => curator({ ...query, sensitivity: query.sensitivity / 1.1 }));
    expect(await brokenChecks(understated)).toEqual(['The queries add up to epsilon 4.4 of 4.']);
  });

  test('fails if it answers for a cell that holds one unit', async () => {
    const job = compile(pipelineOf({ algorithm: 'tree' }));
    const noThreshold = (coins) => (query) =>
      curatorWith(coins)(query.kind === 'sparse' ? { ...query, kind: 'gaussian' } : query);
    const { games } = await centralGames(job, job, noThreshold, seededCoins('central'));
    const [finding] = await judge(
      games.find(({ subject }) => subject.endsWith('alone')),
      effort(4000),
    );
    expect(finding.verdict).toBe('violation');
  });

  test('with groups and overlapping windows is held to the share of one window', async () => {
    const more = {
      groupBy: 'site',
      privacy: { groups: ['a', 'b', 'c'] },
      window: { every: '1m', size: '2m' },
    };
    const audit = await auditPipeline(pipelineOf({}, more), { runs: 2000, confidence: 0.95, seed: 'groups' });
    expect(audit.verdict).toBe('no violation found');
    expect(audit.findings[0].claimed).toBe(2);
    expect(audit.checks[1].detail).toBe('The queries add up to epsilon 2 of 2.');
  });
});

describe('planted faults and seeded coins', () => {
  const importersOf = (pattern) =>
    ['common', 'operators', 'connectors', 'topology', 'client', 'cli']
      .flatMap((folder) =>
        readdirSync(projectPath(folder), { recursive: true }).map((file) => `${folder}/${file}`),
      )
      .filter((file) => file.endsWith('.ts') && !/(privacy|tooling)\/audit\//.test(file))
      .filter((file) => pattern.test(readFileSync(projectPath(file), 'utf8')))
      .sort();

  test('are imported by nothing that is shipped but the audit, and for the coins the planner', () => {
    expect(importersOf(/\/audit\/|planted-fault/)).toEqual([
      'cli/commands/privacy-audit.ts',
      'cli/terminal/audit-text.ts',
    ]);
    const folders = importersOf(/seeded-coins/).map((file) => file.split('/').slice(0, 3).join('/'));
    expect([...new Set(folders)]).toEqual(['topology/tooling/planner']);
  });

  test.each([{ plant: 'no-shuffle' }, { fault: 'doubled-epsilon' }, { selection: 'device' }])(
    'cannot be asked for with %j',
    (key) => {
      const pipeline = { features: FEATURES, operator: { ...OPERATOR, method: 'ldp-kmeans' } };
      expect(testPipeline(pipeline).operator.epsilon).toBe(4);
      for (const change of [key, { privacy: key }, { operator: { ...pipeline.operator, ...key } }])
        expect(() => testPipeline({ ...pipeline, ...change })).toThrow(Object.keys(key)[0]);
    },
  );
});

describe('privacy audit', () => {
  const fileFor = (operator) =>
    tempFile('rooms.yaml', JSON.stringify({ source: { file: 'absent.csv' }, features: FEATURES, operator }));
  const audit = (...args) => cli(['privacy', 'audit', '--runs', '2000', ...args]);

  test('needs no data, repeats with a seed, and exits with 1 on a violation', async () => {
    const path = fileFor({ ...OPERATOR, epsilon: 1 });
    const [sound, broken] = await Promise.all([
      audit(path, '--seed', 'one'),
      audit(path, '--seed', 'one', '--plant', 'halved-noise', '-o', 'table'),
    ]);
    const pipeline = await built('topology/pipeline/load.js').loadPipeline(path);
    expect([sound.code, ...jsonLines(sound.stdout)]).toEqual([
      0,
      await auditPipeline(pipeline, { runs: 2000, confidence: 0.95, seed: 'one' }),
    ]);
    expect(broken.code).toBe(1);
    expect(broken.stdout).toMatch(
      /planted fault halved-noise\n.*ceiling.*\n.* VIOLATION\n[^]*Verdict: violation/,
    );
  });

  test('runs the experiment for every order and adversary', async () => {
    const { code, stdout } = await audit('--batched-gaussian', '1', '--batches', '10', '--seed', 'one');
    const [{ findings, verdict, provenEpsilon }] = jsonLines(stdout);
    expect([code, verdict, findings.length, provenEpsilon.toFixed(3)]).toEqual([
      0,
      'no violation found',
      12,
      '4.377',
    ]);
  });

  test('says when its runs are too few to find anything', async () => {
    const pipeline = testPipeline({ features: FEATURES, operator: { ...OPERATOR, epsilon: 20 } });
    const { notes } = await auditPipeline(pipeline, { runs: 1000, confidence: 0.95, seed: 'few' });
    expect(notes[0]).toMatch(/could not have shown a violation/);
  });

  test('refuses plainly what it cannot audit', async () => {
    const runs = await Promise.all([
      audit(fileFor({ method: 'bico', k: 2 })),
      audit(fileFor(OPERATOR), '--plant', 'no-shuffle'),
      audit(fileFor(OPERATOR), '--epochs', '2'),
    ]);
    expect(runs.map(({ code, stderr }) => [code, stderr])).toEqual(
      [/^bico is not private/, /Choose from doubled-epsilon, halved-noise/, /^--epochs is for/].map(
        (text) => [2, expect.stringMatching(text)],
      ),
    );
  });
});
