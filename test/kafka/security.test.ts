import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import kafkajs from 'kafkajs';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { startJavaCluster } from '../../tools/broker/java-cluster.js';
import { freePort } from '../../tools/broker/ports.js';
import { projectPath } from '../../tools/project.js';
import { connectTo } from '../../tools/topic-access.js';
import { runKafka } from '../../topology/kafka/run-kafka.js';
import { loadPipeline } from '../../topology/pipeline/load.js';
import { cli, jsonLines, tempFile, toJsonLines } from '../support/cli.js';
import { jwt } from '../support/identity.js';
import { eventually, KafkaPipeline, privateSettings, uniqueName } from '../support/kafka.js';
import { stream } from '../support/readings.js';
import { hasTool } from '../support/tools.js';

const SECRET = 'hunter2-sesame';
const ROLES = ['summarize', 'solve', 'score', 'subscriber', 'sender', 'shuffle', 'aggregate', 'gateway'];
const readings = stream({ minutes: 1, perMinute: 100 });

describe.runIf(hasTool('java', 'Install Java 17 or newer.') && hasTool('openssl', 'Install OpenSSL.'))(
  'a broker with TLS, SASL and ACLs',
  () => {
    const shared = {};
    const ports = {};
    const cleanups = [];
    const folder = dirname(tempFile('password', `${SECRET}\n`, (cleanup) => cleanups.push(cleanup)));
    const file = (name) => join(folder, name);

    function makeCertificates() {
      const openssl = (...args) => execFileSync('openssl', args, { cwd: folder, stdio: 'pipe' });
      const request = (name, ...args) =>
        openssl('req', '-newkey', 'rsa:2048', '-subj', `/CN=${name}`, '-keyout', `${name}.key`, ...args);
      for (const name of ['ca', 'stranger'])
        request(name, '-nodes', '-x509', '-days', '2', '-out', `${name}.pem`);
      writeFileSync(file('names'), 'subjectAltName=IP:127.0.0.1');
      for (const [name, ...protection] of [
        ['broker', '-nodes'],
        ['client', '-passout', `pass:${SECRET}`],
      ]) {
        request(name, ...protection, '-out', 'request');
        openssl(
          'x509',
          '-req',
          '-in',
          'request',
          '-CA',
          'ca.pem',
          '-CAkey',
          'ca.key',
          '-CAcreateserial',
          '-days',
          '2',
          '-extfile',
          'names',
          '-out',
          `${name}.pem`,
        );
      }
      writeFileSync(
        file('keystore.pem'),
        ['broker.key', 'broker.pem'].map((name) => readFileSync(file(name), 'utf8')).join(''),
      );
    }

    beforeAll(async () => {
      makeCertificates();
      for (const name of ['PLAIN', 'TLS', 'MTLS', 'SASL']) ports[name] = await freePort();
      const module = (name) => `org.apache.kafka.common.security.${name} required`;
      const users = ['admin', 'nobody', ...ROLES].map((user) => `user_${user}="${SECRET}"`).join(' ');
      const settings = ({ listeners }) => ({
        listeners: [
          listeners,
          ...['TLS', 'MTLS', 'SASL'].map((name) => `${name}://127.0.0.1:${ports[name]}`),
        ].join(','),
        'listener.security.protocol.map':
          'PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT,TLS:SSL,MTLS:SSL,SASL:SASL_SSL',
        'ssl.keystore.type': 'PEM',
        'ssl.keystore.location': file('keystore.pem'),
        'ssl.truststore.type': 'PEM',
        'ssl.truststore.location': file('ca.pem'),
        'listener.name.mtls.ssl.client.auth': 'required',
        'sasl.enabled.mechanisms': 'PLAIN,SCRAM-SHA-256,SCRAM-SHA-512,OAUTHBEARER',
        'listener.name.sasl.plain.sasl.jaas.config': `${module('plain.PlainLoginModule')} ${users};`,
        'listener.name.sasl.scram-sha-256.sasl.jaas.config': `${module('scram.ScramLoginModule')};`,
        'listener.name.sasl.scram-sha-512.sasl.jaas.config': `${module('scram.ScramLoginModule')};`,
        'listener.name.sasl.oauthbearer.sasl.jaas.config': `${module('oauthbearer.OAuthBearerLoginModule')} unsecuredLoginStringClaim_sub="admin";`,
        'authorizer.class.name': 'org.apache.kafka.metadata.authorizer.StandardAuthorizer',
        'super.users': 'User:ANONYMOUS;User:admin;User:CN=client',
      });
      const scram = [256, 512].flatMap((bits) => [
        '--add-scram',
        `SCRAM-SHA-${bits}=[name=admin,password=${SECRET}]`,
      ]);
      const [node] = await startJavaCluster([ports.PLAIN], settings, scram);
      Object.assign(shared, { address: node.address, kafka: await connectTo([node.address]) });
      cleanups.push(
        () => shared.kafka.close(),
        () => node.stop(),
      );
    });
    afterAll(() => Promise.all(cleanups.map((cleanup) => cleanup())));

    const tls = { ca: file('ca.pem') };
    const via = (listener, options) => ({
      kafka: { brokers: [`127.0.0.1:${ports[listener]}`], tls, ...options },
    });
    const login = (username, mechanism = 'plain', password = { file: file('password') }) => ({
      sasl: { mechanism, username, password },
    });
    const env = { PASSWORD: SECRET, TOKEN: jwt(3600), EXPIRED: jwt(-3600) };

    async function runVia(listener, options) {
      const pipeline = await KafkaPipeline.create(shared, via(listener, options), { partitions: 1 });
      await pipeline.send(readings);
      const result = await cli(['run', pipeline.path, '--until-end', '--log-level', 'debug'], { env });
      for (const secret of Object.values(env)) expect(result.stdout + result.stderr).not.toContain(secret);
      return result;
    }

    test.each([
      ['TLS', 'TLS', {}],
      [
        'mutual TLS',
        'MTLS',
        { tls: { ...tls, cert: file('client.pem'), key: file('client.key'), passphrase: '${PASSWORD}' } },
      ],
      ['PLAIN', 'SASL', login('admin')],
      ['SCRAM-SHA-256', 'SASL', login('admin', 'scram-sha-256', '${PASSWORD}')],
      ['SCRAM-SHA-512', 'SASL', login('admin', 'scram-sha-512')],
      ['OAUTHBEARER', 'SASL', { sasl: { mechanism: 'oauthbearer', token: '${TOKEN}' } }],
    ])('runs over %s, and logs no secret', async (_, listener, options) => {
      const { code, stdout, stderr } = await runVia(listener, options);
      expect(code, stderr).toBe(0);
      expect(jsonLines(stdout)).toMatchObject([{ count: 100 }]);
    });

    test.each([
      ['an unknown authority', 'TLS', { tls: { ca: file('stranger.pem') } }, /TLS failed.*kafka.tls/],
      ['no TLS', 'TLS', { tls: false }, /needs kafka.tls/],
      ['no client certificate', 'MTLS', {}, /kafka.tls/],
      [
        'a wrong passphrase',
        'MTLS',
        { tls: { ...tls, cert: file('client.pem'), key: file('client.key'), passphrase: 'wrong' } },
        /kafka.tls/,
      ],
      ['no login', 'SASL', {}, /kafka.sasl/],
      [
        'a wrong password',
        'SASL',
        login('admin', 'scram-sha-512', 'x${PASSWORD}'),
        /refused the credentials/,
      ],
      [
        'an expired token',
        'SASL',
        { sasl: { mechanism: 'oauthbearer', token: '${EXPIRED}' } },
        /refused the credentials.*kafka.sasl/,
      ],
      [
        'a missing file',
        'SASL',
        login('admin', 'plain', { file: 'absent' }),
        /absent, which kafka.sasl.password names/,
      ],
    ])('says in one line what is wrong with %s', async (_, listener, options, message) => {
      const { code, stderr } = await runVia(listener, options);
      expect(code).toBeGreaterThan(0);
      expect(stderr.trim().split('\n')).toEqual([expect.stringMatching(message)]);
    });

    test.each([
      [
        'flags',
        () => [
          '--brokers',
          `127.0.0.1:${ports.SASL}`,
          '--tls-ca',
          tls.ca,
          '--sasl',
          'scram-sha-512',
          '--username',
          'admin',
        ],
      ],
      [
        'a file that spells out a secret',
        () => {
          const certificate = { ca: 'ca.pem', cert: 'client.pem', key: 'client.key', passphrase: SECRET };
          writeFileSync(file('connection.yaml'), JSON.stringify(via('MTLS', { tls: certificate })));
          return ['--connection', file('connection.yaml')];
        },
      ],
    ])('init logs in by %s, and so does its draft, which holds no secret', async (_, flags) => {
      const pipeline = await KafkaPipeline.create(shared, {}, { partitions: 1 });
      await pipeline.send(readings);
      const [out, env] = [join(dirname(pipeline.path), 'draft.yaml'), { KAFKA_PASSWORD: SECRET }];
      const { code, stderr } = await cli(['init', pipeline.topic, '--out', out, ...flags()], { env });
      expect(code, stderr).toBe(0);
      expect(readFileSync(out, 'utf8') + stderr).not.toContain(SECRET);
      const updates = [];
      const draft = await loadPipeline(out, { ...env, KAFKA_PASSPHRASE: SECRET });
      await runKafka(draft, { untilEnd: true, onUpdate: (update) => updates.push(update) });
      expect(updates).toMatchObject([{ count: 100 }]);
    });

    /** Grants the table in docs/security.md, but for the rows that `omit` matches. */
    async function grantDocumented({ name, topic }, omit = /^$/) {
      const rows = readFileSync(projectPath('docs/security.md'), 'utf8')
        .split('\n')
        .filter((line) => /^\|.*`(NAME|SOURCE|SINK|SCORED)/.test(line) && !omit.test(line));
      const constant = (text) => text.replace(/(?<=.)[A-Z]/g, '_$&').toUpperCase();
      const acl = rows.flatMap((line) => {
        const [roles, [type], [pattern], operations] = line
          .split('|')
          .slice(1, -1)
          .map((cell) => cell.replaceAll('`', '').trim().split(', '));
        return roles.flatMap((role) =>
          operations.map((operation) => ({
            resourceType: kafkajs.AclResourceTypes[constant(type)],
            resourceName: pattern
              .replace('SCORED', 'scored-NAME')
              .replace('SINK', 'NAME.centroids')
              .replace('NAME', name)
              .replace('SOURCE', topic)
              .replace('*', ''),
            resourcePatternType: kafkajs.ResourcePatternTypes[pattern.endsWith('*') ? 'PREFIXED' : 'LITERAL'],
            principal: `User:${role}`,
            host: '*',
            operation: kafkajs.AclOperationTypes[constant(operation)],
            permissionType: kafkajs.AclPermissionTypes.ALLOW,
          })),
        );
      });
      const admin = shared.kafka.client.kafka.admin();
      await admin.connect();
      await admin.createAcls({ acl });
      await admin.disconnect();
    }

    async function pipelineWithRoles(omit) {
      // A source outside the pipeline's own prefix, as it is in practice.
      const { topic } = await KafkaPipeline.create(shared, {}, { partitions: 1 });
      const pipeline = new KafkaPipeline(shared, { source: { topic } }, 1);
      await grantDocumented(pipeline, omit);
      const as = (role, ...args) => (
        pipeline.edit(via('SASL', login(role))),
        cli([args[0], pipeline.path, ...args.slice(1)])
      );
      return { pipeline, as };
    }

    test('the documented ACLs are enough for each role, and solve cannot read the source', async () => {
      const { as, pipeline } = await pipelineWithRoles();
      pipeline.overrides.score = { topic: `scored-${pipeline.name}` };
      expect(await as('sender', 'send', tempFile('data.jsonl', toJsonLines(readings)))).toMatchObject({
        code: 0,
      });
      for (const stage of ['summarize', 'solve', 'score']) {
        expect(await as(stage, 'run', '--until-end', '--stage', stage)).toMatchObject({ code: 0 });
        expect(await as(stage, 'check', '--stage', stage)).toMatchObject({ code: 0, stderr: '' });
      }
      await eventually(async () =>
        jsonLines((await as('subscriber', 'tail', '--until-end')).stdout),
      ).toMatchObject([{ count: 100 }]);
      expect((await as('solve', 'check', '--stage', 'summarize')).stderr).toMatch(
        /Cannot read topic \S+\.in: this principal lacks the right/,
      );
      expect((await as('nobody', 'run', '--until-end')).stderr).toMatch(
        /^Cannot describe topic \S+\.in: this principal lacks the right.*\n$/,
      );
    });

    test("the documented ACLs are enough under local privacy, and the aggregator cannot read the shuffler's topics", async () => {
      const source = { topic: uniqueName() };
      const pipeline = new KafkaPipeline(shared, {
        ...(await privateSettings()),
        source,
        window: { every: '1h' },
      });
      await grantDocumented(pipeline);
      const as = (role, ...args) => (
        pipeline.edit(via('SASL', login(role))),
        cli([args[0], pipeline.path, ...args.slice(1)])
      );
      for (const stage of ['shuffle', 'aggregate']) {
        expect(await as(stage, 'run', '--until-end', '--stage', stage)).toMatchObject({ code: 0 });
        expect(await as(stage, 'check', '--stage', stage)).toMatchObject({ code: 0, stderr: '' });
      }
      expect(await as('gateway', 'send', tempFile('data.jsonl', toJsonLines(readings)))).toMatchObject({
        code: 0,
      });

      const aggregator = await connectTo([`127.0.0.1:${ports.SASL}`], { tls, ...login('aggregate') });
      const read = (topic) => aggregator.reader(topic, 0, 0).read();
      await read(`${pipeline.name}.shuffled`);
      for (const topic of [`${pipeline.name}.shuffle-state`, source.topic])
        await expect(read(topic)).rejects.toThrow(/lacks the right/);
      await aggregator.close();
    });

    test.each([
      [/summarize \| group/, /Cannot join group \S+\.summarize: .*right on the consumer group/],
      [/summarize \| transactionalId/, /Cannot use transactional id .*right on the transactional id/],
      [/summaries` \| Write/, /Cannot write topic \S+\.summaries: .*right on the topic/],
    ])('without the row %s, check names the right and run stops', async (omit, message) => {
      const { pipeline, as } = await pipelineWithRoles(omit);
      await pipeline.runToEnd();
      expect(await as('summarize', 'check', '--stage', 'summarize')).toMatchObject({
        code: 1,
        stderr: expect.stringMatching(message),
      });
      expect(await as('summarize', 'run', '--stage', 'summarize')).toMatchObject({
        code: 1,
        stderr: expect.stringMatching(/lacks the right/),
      });
    });
  },
);
