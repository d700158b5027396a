// What the built entry points load and free, each seen in a process of its own.
import { expect, test } from 'vitest';
import { projectPath } from '../../tools/project.js';
import { run } from '../support/helm.js';

async function printedBy(program, ...flags) {
  const { stdout } = await run(process.execPath, [...flags, '--input-type=module', '-e', program], {
    cwd: projectPath(),
  });
  return JSON.parse(stdout);
}

/** Every script that V8 has compiled once `program` has run, WebAssembly included. */
async function scriptsAfter(program) {
  const urls = await printedBy(`
    import { Session } from 'node:inspector';
    const [session, urls] = [new Session(), []];
    ${program};
    session.connect();
    session.on('Debugger.scriptParsed', ({ params }) => urls.push(params.url));
    session.post('Debugger.enable');
    console.log(JSON.stringify(urls));`);
  return urls.map((url) => url.replace(projectPath(), '')).filter((url) => /^(file|wasm):|^\//.test(url));
}

const matching = (urls, pattern) => urls.filter((url) => pattern.test(url));

test('barycast/operators loads no Kafka code', async () => {
  const urls = await scriptsAfter(`
    const { createClusterer } = await import('barycast/operators');
    const clusterer = createClusterer({ features: ['x'], operator: { method: 'bico', k: 1 } });
    clusterer.learn({ x: 1 });
    await clusterer.solve()`);
  expect(matching(urls, /clusterer\.js/)).toHaveLength(1);
  expect(matching(urls, /kafka|avsc|prom-client/i)).toEqual([]);
});

test('barycast/testing loads no Kafka client', async () => {
  const urls = await scriptsAfter(`await import('barycast/testing')`);
  expect(matching(urls, /test-driver\.js/)).toHaveLength(1);
  expect(matching(urls, /kafkajs|vitest/)).toEqual([]);
});

test('barycast/subscriber loads no kernel, method or pipeline file, and no Kafka client until it is iterated', async () => {
  const subscribing = `const subscription = (await import('barycast/subscriber')).subscribe({ brokers: '127.0.0.1:' + port, topic: 't' })`;
  const needless = /kernel|^wasm:|registry\.js|pipeline\/schema|method\.js|avsc|highs|luxon|yaml/;
  expect(
    matching(await scriptsAfter(`const port = 1; ${subscribing}`), new RegExp(`${needless.source}|kafkajs`)),
  ).toEqual([]);

  const iterated = await scriptsAfter(`
    const server = (await import('node:net')).createServer((socket) => socket.destroy()).listen(0, '127.0.0.1').unref();
    await new Promise((resolve) => server.on('listening', resolve));
    const { port } = server.address();
    ${subscribing};
    await subscription[Symbol.asyncIterator]().next().catch(() => undefined)`);
  expect(matching(iterated, /kafkajs/)).not.toEqual([]);
  expect(matching(iterated, needless)).toEqual([]);
});

test.each([
  ['clusterer', `createClusterer(definition, { method }).learn({ x: 1 })`],
  [
    'test driver',
    `await new TestDriver({ ...definition, source: { file: '-' } }, { method }).send([{ x: 1 }])`,
  ],
])('a %s that is never disposed of is freed once it is garbage', async (_, use) => {
  const counts = await printedBy(
    `import { createClusterer } from 'barycast/operators';
    import { TestDriver } from 'barycast/testing';
    import mean from './examples/mean-method.js';
    const counts = { opened: 0, disposed: 0 };
    const create = (...args) => {
      const operator = mean.create(...args);
      return { ...operator, open: () => (counts.opened++, { ...operator.open(), dispose: () => counts.disposed++ }) };
    };
    const [method, definition] = [{ ...mean, create }, { features: ['x'], operator: { method: 'mean' } }];
    await (async () => {
      for (let made = 0; made < 20; made++) ${use};
    })();
    for (let round = 0; round < 50 && counts.disposed < 20; round++) {
      gc();
      await new Promise((resolve) => setTimeout(resolve, 5));
    }
    console.log(JSON.stringify(counts));`,
    '--expose-gc',
  );
  expect(counts).toEqual({ opened: 20, disposed: 20 });
});
