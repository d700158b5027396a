// Installs the package outside the checkout, as a user would. Needs the npm registry, so "npm test" leaves it out.
import { readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { projectPath } from '../../tools/project.js';
import { jsonLines, tempFile } from '../support/cli.js';
import { run } from '../support/helm.js';
import { KafkaPipeline, useKafka } from '../support/kafka.js';
import { stream } from '../support/readings.js';

const NEWEST_LTS = 26;
const shared = useKafka();
const cleanups = [];
const newProject = () =>
  dirname(
    tempFile('package.json', '{ "type": "module", "private": true }', (cleanup) => cleanups.push(cleanup)),
  );
const npm = (cwd, ...args) => run('npm', [...args, '--prefer-offline', '--no-audit', '--no-fund'], { cwd });
const compileIn = (cwd, ...args) =>
  run(
    projectPath('node_modules/.bin/tsc'),
    ['--strict', '--skipLibCheck', '--module', 'nodenext', '--target', 'es2022', ...args],
    { cwd },
  );
afterAll(() => cleanups.forEach((cleanup) => cleanup()));

const PROGRAM = `
import { createRequire } from 'node:module';
import { definePipeline, runFile, type Update } from 'barycast';
import { Device, memoryStorage } from 'barycast/device';
import { subscribe } from 'barycast/subscriber';

const [brokers, topic, file] = process.argv.slice(2);
const updates: Update[] = [];
for await (const update of subscribe({ brokers, topic, untilEnd: true })) updates.push(update);
const pipeline = definePipeline({ source: { file }, features: ['wind'], operator: { method: 'kmeans', k: 2 } });
for await (const update of runFile(pipeline)) updates.push(update);
for (const schema of ['update.avsc', 'pipeline.schema.json']) createRequire(import.meta.url).resolve('barycast/schemas/' + schema);
const device = new Device({ maxEpsilon: 1, totalEpsilon: 1, storage: memoryStorage() });
console.log(JSON.stringify([...updates.map((update) => update.count), await device.spentEpsilon()]));
`;

/** The TypeScript in the docs, as it is printed. */
const examplesIn = (page) =>
  Array.from(readFileSync(projectPath(page), 'utf8').matchAll(/^```ts\n([^]*?)^```/gm), ([, code]) => code);

const METHOD_TEST = `
import { BarycastError, defineMethod, kMeans, type Readings, z } from 'barycast/operators';
import { checkMethod } from 'barycast/testing';
import { expect, test } from 'vitest';

class Kept {
  constructor(public values: number[] = []) {}
  add({ coordinates, dims }: Readings, from: number, to: number) { this.values.push(...coordinates.subarray(from * dims, to * dims)); }
  merge(other: Kept) { this.values = this.values.concat(other.values); }
  snapshot() { return new Uint8Array(Float64Array.of(this.values.length, ...this.values).buffer); }
  dispose() {}
}

const keepAll = (revive: (value: number) => number) => defineMethod({
  options: z.strictObject({ method: z.literal('keep-all'), k: z.int() }),
  stateOptions: [],
  create: ({ k }, { space }) => ({
    open: () => new Kept(),
    restore(bytes) {
      const [length, ...values] = new Float64Array(bytes.slice(0, bytes.length & ~7).buffer);
      if (length !== values.length) throw new BarycastError('CORRUPT', 'It is cut short.');
      return new Kept(values.map(revive));
    },
    solve({ values }: Kept, { random }) {
      const points = { dims: space.dims, coordinates: Float64Array.from(values), weights: new Float64Array(values.length / space.dims).fill(1) };
      return kMeans(points, { k, space, random });
    },
  }),
});

test('a sound method passes', () => checkMethod(keepAll((value) => value), { k: 3 }), 60_000);
test('one that loses digits fails', () => expect(checkMethod(keepAll(Math.fround), { k: 3 })).rejects.toThrow(/restored summary must/), 60_000);
`;

let newestNode;
beforeAll(async () => {
  const folder = newProject();
  // What the package "node" would fetch in its install script.
  const name = `node-${process.platform === 'darwin' && process.arch === 'arm64' ? 'bin-' : ''}${process.platform}-${process.arch}`;
  await npm(folder, 'install', `${name}@${NEWEST_LTS}`);
  newestNode = join(folder, 'node_modules', name, 'bin/node');
});

describe.each([
  [
    'npm pack',
    async (folder) =>
      join(
        folder,
        (await npm(projectPath(), 'pack', '--silent', '--pack-destination', folder)).stdout
          .trim()
          .split('\n')
          .at(-1),
      ),
  ],
  ['a git URL of the last commit', () => `git+${pathToFileURL(projectPath())}`],
])('installed from %s', (origin, locate) => {
  const folder = newProject();
  beforeAll(async () => {
    await npm(folder, 'install', await locate(folder), '@types/node@20');
    writeFileSync(join(folder, 'program.ts'), PROGRAM);
    await compileIn(folder, 'program.ts');
  });

  if (origin === 'npm pack')
    test("the docs' programs and a user's tests compile strictly, and run", async () => {
      const { devDependencies } = JSON.parse(readFileSync(projectPath('package.json'), 'utf8'));
      await npm(folder, 'install', `vitest@${devDependencies.vitest}`);
      const programs = ['README.md', 'docs/library.md', 'docs/shaping.md', 'docs/monitoring.md']
        .flatMap(examplesIn)
        .map((code, at) => [`example-${at}.ts`, code]);
      const files = [
        ...programs,
        ['pipeline.test.ts', examplesIn('docs/testing.md')[0]],
        ['method.test.ts', METHOD_TEST],
      ];
      for (const [name, code] of files) writeFileSync(join(folder, name), code);
      await compileIn(folder, '--outDir', 'out', ...files.map(([name]) => name));

      const printed = [];
      for (const [name] of programs)
        printed.push(
          (await run(process.execPath, [`out/${name.replace('.ts', '.js')}`], { cwd: folder })).stdout,
        );
      const centres = /position: \[ 9, 8.5 \]/;
      expect(printed).toEqual(
        [
          centres,
          centres,
          /9, 8.5/,
          /position: \[ 3 \][^]*position: \[ 5 \]/,
          /position: \[ 21.5 \]/,
          /^254 vibration\n$/,
        ].map((text) => expect.stringMatching(text)),
      );
      const { stdout } = await run(
        'node_modules/.bin/vitest',
        ['run', '--exclude', 'out', '--reporter', 'json'],
        { cwd: folder },
      );
      expect(JSON.parse(stdout)).toMatchObject({ numPassedTests: 3, numTotalTests: 3 });
    });

  test("leaves AWS's signer out, and says how to get it", async () => {
    const sasl = { mechanism: 'aws-msk-iam', region: 'eu-west-1' };
    const { path } = new KafkaPipeline(shared, { kafka: { sasl } }, 1);
    const env = { PATH: process.env.PATH, HOME: folder, AWS_EC2_METADATA_DISABLED: 'true' };
    await expect(run('node_modules/.bin/barycast', ['check', path], { cwd: folder, env })).rejects.toThrow(
      /npm install aws-msk-iam-sasl-signer-js/,
    );
  });

  test.each(['this Node', 'the newest LTS'])(
    'runs the main job and its entry points on %s, with no warning',
    async (which) => {
      const node = (...args) =>
        run(which === 'this Node' ? process.execPath : newestNode, args, { cwd: folder });
      const pipeline = await KafkaPipeline.create(shared);
      await pipeline.send(stream({ minutes: 2, perMinute: 100 }));
      const job = await node(
        'node_modules/.bin/barycast',
        'run',
        pipeline.path,
        '--until-end',
        '--log-level',
        'warn',
      );
      expect({ counts: jsonLines(job.stdout).map(({ count }) => count), stderr: job.stderr }).toEqual({
        counts: [100, 100],
        stderr: '',
      });
      const weather = projectPath('node_modules/vega-datasets/data/weather.csv');
      expect(await node('program.js', shared.address, `${pipeline.name}.centroids`, weather)).toEqual({
        stdout: '[100,100,2922,0]\n',
        stderr: '',
      });
    },
  );
});
