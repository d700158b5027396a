import { readdirSync, readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { parse, stringify } from 'yaml';
import { projectPath } from '../../tools/project.js';
import { HELM, KUBERNETES_VALIDATE } from '../../tools/test-tools.js';
import { definePipeline } from '../../topology/pipeline/define.js';
import { layoutOf } from '../../topology/pipeline/layout.js';
import { literalPrefix } from '../../topology/pipeline/topic-pattern.js';
import { tempFile } from '../support/cli.js';
import { hasHelm, hasPromtool, INSTALL_TOOLS, render, run } from '../support/helm.js';
import { hasTool } from '../support/tools.js';

const examples = readdirSync(projectPath('helm/examples')).map((file) => file.replace('.yaml', ''));
const rooms = (values) => ({ pipelines: { rooms: values } });
const egressPorts = ({ spec }) => spec.egress.map(({ ports }) => ports.map(({ port }) => port));

describe.runIf(hasHelm())('the chart', () => {
  test.each(examples)(
    'lints with %s, and renders pipeline files that the command accepts',
    async (example) => {
      await run(HELM, [
        'lint',
        '--strict',
        projectPath('helm'),
        '--kube-version',
        '1.33.0',
        '-f',
        projectPath(`helm/examples/${example}.yaml`),
      ]);
      const { all, find } = await render(example);
      expect(all('Deployment').length).toBeGreaterThan(0);
      for (const { metadata } of all('Deployment')) {
        expect(
          definePipeline(parse(find('ConfigMap', metadata.name).data['pipeline.yaml'])).kafka.brokers,
        ).not.toEqual([]);
      }
    },
  );

  test.runIf(hasTool(KUBERNETES_VALIDATE, INSTALL_TOOLS))(
    'renders manifests that match the Kubernetes schemas',
    async () => {
      const rendered = await Promise.all(examples.map((example) => render(example)));
      const builtIn = rendered
        .flatMap(({ objects }) => objects)
        .filter(({ apiVersion }) => !/keda|coreos|strimzi/.test(apiVersion));
      const validate = (objects) =>
        run(KUBERNETES_VALIDATE, [
          '--strict',
          tempFile('all.yaml', objects.map((object) => stringify(object, { version: '1.1' })).join('---\n')),
        ]);
      expect((await validate(builtIn)).stdout.match(/^INFO .* passed for resource/gm)).toHaveLength(
        builtIn.length,
      );
      await expect(validate([{ ...rendered[0].find('Deployment'), spce: {} }])).rejects.toThrow();
    },
  );

  test('locks the pod down, and fits the heap to the memory limit', async () => {
    const { find } = await render('production');
    const { spec } = find('Deployment', 'demo-vehicles');
    expect(spec.replicas).toBeUndefined();
    expect(spec.template.spec).toMatchObject({
      automountServiceAccountToken: false,
      securityContext: { runAsNonRoot: true },
      containers: [
        {
          securityContext: {
            readOnlyRootFilesystem: true,
            allowPrivilegeEscalation: false,
            capabilities: { drop: ['ALL'] },
          },
        },
      ],
    });
    expect(spec.template.spec.containers[0].env).toContainEqual({
      name: 'NODE_OPTIONS',
      value: '--max-old-space-size=1024',
    });
    expect(
      find('ScaledObject').spec.triggers.map(({ metadata }) => [
        metadata.topic,
        metadata.consumerGroup,
        metadata.sasl,
      ]),
    ).toEqual(['vans', 'trucks'].map((topic) => [topic, 'vehicles.summarize', 'scram_sha512']));
  });

  test('KEDA gets no sasl without a login, and broker names that resolve in its namespace', async () => {
    const triggerOf = async (autoscaling) =>
      (
        await render('minimal', {
          ...rooms({ autoscaling: { enabled: true, ...autoscaling } }),
          kafka: { brokers: ['kafka:9092', 'kafka-0.kafka:9092', 'a.example.com:9092', '10.0.0.1:9092'] },
        })
      ).find('ScaledObject').spec.triggers[0].metadata;
    const trigger = await triggerOf();
    expect(trigger).not.toHaveProperty('sasl');
    expect(trigger.bootstrapServers).toBe(
      'kafka.default.svc:9092,kafka-0.kafka.default.svc:9092,kafka-0.kafka:9092,a.example.com:9092,10.0.0.1:9092',
    );
    expect((await triggerOf({ brokers: ['k:1'] })).bootstrapServers).toBe('k:1');
  });

  test('a token endpoint reaches both the pod and KEDA', async () => {
    const { find } = await render('confluent-cloud');
    const { kafka, schemaRegistry } = definePipeline(
      parse(find('ConfigMap', 'demo-rooms').data['pipeline.yaml']),
      {
        folder: '/etc/barycast/pipeline',
      },
    );
    const { volumes, containers } = find('Deployment').spec.template.spec;
    const secretAt = ({ file }) => {
      const mount = containers[0].volumeMounts.find(({ mountPath }) => file === `${mountPath}/clientSecret`);
      return volumes.find(({ name }) => name === mount.name).secret;
    };
    expect([kafka.sasl, schemaRegistry].map(({ token }) => secretAt(token.clientSecret))).toMatchObject([
      { secretName: 'barycast-oauth', items: [{ key: 'clientSecret', path: 'clientSecret' }] },
      { secretName: 'barycast-oauth' },
    ]);
    expect(kafka.sasl.extensions).toEqual({ logicalCluster: 'lkc-abc123', identityPoolId: 'pool-abcd' });
    const { secretTargetRef, configMapTargetRef } = find('TriggerAuthentication').spec;
    expect(secretTargetRef).toEqual([{ parameter: 'password', name: 'barycast-oauth', key: 'clientSecret' }]);
    expect(
      Object.fromEntries(
        configMapTargetRef.map(({ parameter, name, key }) => [parameter, find('ConfigMap', name).data[key]]),
      ),
    ).toEqual({
      username: 'barycast',
      oauthTokenEndpointUri: 'https://login.example.com/oauth2/token',
      scopes: 'kafka',
      oauthExtensions: 'identityPoolId=pool-abcd,logicalCluster=lkc-abc123',
    });
  });

  test("MSK IAM uses the service account's role, in the pod and in KEDA, and may reach STS", async () => {
    const { find } = await render('msk');
    expect(find('ServiceAccount').metadata.annotations).toHaveProperty(['eks.amazonaws.com/role-arn']);
    expect(find('Deployment').spec.template.spec.volumes).toHaveLength(1);
    expect(find('ScaledObject').spec.triggers[0]).toMatchObject({
      metadata: {
        sasl: 'oauthbearer',
        saslTokenProvider: 'aws_msk_iam',
        awsRegion: 'eu-west-1',
        tls: 'enable',
      },
      authenticationRef: { name: 'demo-rooms' },
    });
    expect(find('TriggerAuthentication').spec).toEqual({
      podIdentity: { provider: 'aws', identityOwner: 'workload' },
    });
    expect(egressPorts(find('NetworkPolicy'))).toEqual([[53, 53], [9098], [443], [80]]);
  });

  test("the network policy opens the ports of a registry, of token endpoints and of a party's cluster, and no others", async () => {
    const token = (endpoint) => ({ endpoint, clientId: 'a', clientSecret: '${S}' });
    const spec = {
      schemaRegistry: { url: 'http://registry:8081/a:1', token: token('http://idp/token') },
      party: {
        name: 'a',
        topic: 'rounds',
        kafka: {
          brokers: 'a:9094, b:9095',
          sasl: { mechanism: 'oauthbearer', token: token('https://idp:8443') },
        },
      },
    };
    const networkPolicy = { enabled: true, extraEgress: [{ ports: [{ port: 7 }] }] };
    const { find } = await render('minimal', { ...rooms({ spec, keySecret: 'ours' }), networkPolicy });
    expect(egressPorts(find('NetworkPolicy'))).toEqual([[53, 53], [9092], [9094, 9095, 8081, 8443, 80], [7]]);
    expect(egressPorts((await render('production')).find('NetworkPolicy'))).toEqual([[53, 53], [9093]]);
  });

  test.each([
    [/KEDA takes no token file/, 'confluent-cloud', { kafka: { auth: { oauth: null } } }],
    [/KEDA has no such setting/, 'confluent-cloud', { kafka: { auth: { oauth: { audience: 'a' } } } }],
    [/needs kafka.auth.username/, 'confluent-cloud', { kafka: { auth: { username: '' } } }],
    [/aws.region go together/, 'minimal', { kafka: { auth: { type: 'aws-msk-iam' } } }],
    [
      /needs an IAM role that/,
      'local-privacy',
      {
        kafka: { auth: { type: 'aws-msk-iam', aws: { region: 'eu-west-1' } } },
        defaults: { serviceAccountAnnotations: { 'eks.amazonaws.com/role-arn': 'shared' } },
        strimzi: { users: false },
      },
    ],
  ])('refuses a login that cannot work: %s', async (message, example, values) => {
    await expect(render(example, values)).rejects.toMatchObject({ stderr: expect.stringMatching(message) });
  });

  test('a change to one pipeline rolls its pods and no others', async () => {
    const templates = async (values) =>
      (await render('production', values)).all('Deployment').map(({ spec }) => JSON.stringify(spec.template));
    const [before, after] = [await templates(), await templates(rooms({ spec: { seed: 2 } }))];
    expect(after.map((template, at) => template === before[at])).toEqual([false, true]);
  });

  test('zero replicas and awkward text come through as they are', async () => {
    const features = ['y', '{{ .Release.Name }}', 'a: b\n- c'];
    const { find } = await render('minimal', rooms({ replicas: 0, spec: { features } }));
    expect(find('Deployment').spec.replicas).toBe(0);
    expect(parse(find('ConfigMap').data['pipeline.yaml']).features).toEqual(features);
  });

  test('Strimzi gives a centrally private pipeline one solve task, whatever its groups', async () => {
    const spec = {
      features: [{ name: 'temperature', range: [0, 40] }],
      privacy: { groups: ['north', 'south'] },
      operator: { method: 'dp-kmeans', epsilon: 1, expectedCount: 1000 },
    };
    const { all } = await render('strimzi', { pipelines: { rooms: { spec } } });
    const partitions = Object.fromEntries(
      all('KafkaTopic').map(({ spec }) => [spec.topicName, spec.partitions]),
    );
    expect(partitions).toMatchObject({ 'rooms.summaries': 1, 'rooms.solve-state': 1, 'rooms.centroids': 12 });
  });

  test('a party gets its key from a Secret, and rights on the shared topic', async () => {
    const parties = ['a', 'b', 'c'].map((name) => ({ name, publicKey: name.repeat(64) }));
    const spec = {
      operator: { method: 'graph', edges: 'edges.csv', parties },
      party: { name: 'a', topic: 'rounds' },
    };
    const { find } = await render('strimzi', { pipelines: { rooms: { spec, keySecret: 'ours' } } });
    expect(find('ConfigMap').data['pipeline.yaml']).toContain('keys: ../keys/keys.json');
    expect(
      find('Deployment').spec.template.spec.volumes.find(({ name }) => name === 'keys').secret,
    ).toMatchObject({
      secretName: 'ours',
      items: [{ key: 'party.keys.json', path: 'keys.json' }],
    });
    expect(find('KafkaUser').spec.authorization.acls).toContainEqual({
      resource: { type: 'topic', name: 'rounds', patternType: 'literal' },
      operations: ['Read', 'Write', 'DescribeConfigs'],
    });
    await expect(render('strimzi', { pipelines: { rooms: { spec } } })).rejects.toThrow(/keySecret/);
  });

  test("Strimzi's topics take the pipeline's overrides", async () => {
    const topics = { all: { 'segment.bytes': 52_428_800 }, state: { 'segment.ms': 'default' } };
    const { all, find } = await render('strimzi', rooms({ spec: { topics } }));
    const configOf = (name) => all('KafkaTopic').find(({ spec }) => spec.topicName === name).spec.config;
    expect(configOf('rooms.control')).toMatchObject({ 'segment.bytes': 52_428_800, 'segment.ms': 120_000 });
    expect(configOf('rooms.solve-state')).toEqual({ ...configOf('rooms.control'), 'segment.ms': undefined });
    expect(parse(find('ConfigMap').data['pipeline.yaml']).topics).toEqual(topics);
  });

  test('Strimzi gets the topics of tokens and of synthetic rows', async () => {
    const spec = { privacy: { roster: 'roster.csv' }, synthetic: { topic: 'made-up' } };
    const { all } = await render('local-privacy', {
      pipelines: { fleet: { spec, sourcePartitions: 4 } },
      strimzi: { cluster: 'events', topics: true },
    });
    expect(all('KafkaTopic').map(({ spec }) => spec.topicName)).toEqual(
      expect.arrayContaining(['fleet.tokens', 'made-up']),
    );
  });

  test('Strimzi gets every topic, and a user that cannot create or write beyond them', async () => {
    const { all, find } = await render('strimzi');
    expect(
      Object.fromEntries(
        all('KafkaTopic').map(({ spec }) => [
          spec.topicName,
          [spec.partitions, spec.config['cleanup.policy']],
        ]),
      ),
    ).toEqual({
      'rooms.centroids': [12, 'compact'],
      'rooms.control': [1, 'compact'],
      'rooms.rejected': [1, 'delete'],
      'rooms.solve-state': [12, 'compact'],
      'rooms.summaries': [12, 'delete'],
      'rooms.summarize-state.sensors': [12, 'compact'],
    });
    const { acls } = find('KafkaUser').spec.authorization;
    expect(acls).toContainEqual({
      resource: { type: 'topic', name: 'sensors', patternType: 'literal' },
      operations: ['Read', 'DescribeConfigs'],
    });
    expect(
      acls.filter(
        ({ resource, operations }) =>
          operations.includes('Create') ||
          (operations.includes('Write') && !resource.name.startsWith('rooms.')),
      ),
    ).toEqual([]);
  });

  test('takes the keys of shaping, and gives a repartitioned pipeline its topics, rights and triggers', async () => {
    const source = {
      each: 'metrics',
      where: 'value > 0',
      pivot: { name: 'metric', value: 'value', every: '10s', hold: '5m' },
      repartition: true,
    };
    const features = [
      'volts',
      { name: 'twice', value: 'volts * 2' },
      { name: 'e', type: 'vector', length: 3, normalize: true },
    ];
    const spec = {
      source,
      features,
      device: '$key.id',
      groupBy: ['site', 'line'],
      scale: 'auto',
      window: { offset: '10s' },
      score: { topic: 'labels' },
    };
    const { all, find } = await render(
      'strimzi',
      rooms({ spec, sourcePartitions: 30, autoscaling: { enabled: true } }),
    );
    const layout = layoutOf(definePipeline(parse(find('ConfigMap').data['pipeline.yaml'])));
    const partitions = Object.fromEntries(
      all('KafkaTopic').map(({ spec }) => [spec.topicName, spec.partitions]),
    );
    expect(Object.keys(partitions).sort()).toEqual(layout.topics.map(({ topic }) => topic).sort());
    expect(partitions).toMatchObject({
      'rooms.repartition': 24,
      'rooms.repartition-state.sensors': 30,
      'rooms.summarize-state.rooms.repartition': 24,
      'rooms.score-state.rooms.repartition': 24,
    });
    const ofRepartition = (names) =>
      [...new Set(names.filter((name) => name.includes('repartition')))].sort();
    const granted = ({ spec }) =>
      ofRepartition(spec.authorization.acls.map(({ resource }) => `${resource.type} ${resource.name}`));
    expect(granted(find('KafkaUser'))).toEqual(
      ofRepartition(layout.rights.map(({ type, name }) => `${type} ${name.replace('*', '')}`)),
    );
    expect(granted((await render('strimzi')).find('KafkaUser'))).toEqual([]);
    expect(
      find('ScaledObject').spec.triggers.map(({ metadata }) => [metadata.consumerGroup, metadata.topic]),
    ).toEqual([
      ['rooms.repartition', 'sensors'],
      ['rooms.summarize', 'rooms.repartition'],
    ]);
  });

  test('only scoring by the previous window may describe the groups of the other stages', async () => {
    async function described(score) {
      const { find } = await render('strimzi', rooms({ spec: { score } }));
      return find('KafkaUser').spec.authorization.acls.flatMap(({ resource, operations }) =>
        resource.type === 'group' && operations.includes('Describe') ? resource.name : [],
      );
    }
    expect(await described({ topic: 'labels' })).toEqual([]);
    expect(await described({ topic: 'labels', by: 'previous-window' })).toEqual([
      'rooms.summarize',
      'rooms.solve',
    ]);
  });

  test('a pattern gets rights on its prefix, and is refused where Strimzi cannot serve it', async () => {
    const values = (pattern, topics = false) => ({
      strimzi: { topics },
      ...rooms({ spec: { source: { topic: { pattern } } }, autoscaling: { enabled: true } }),
    });
    for (const pattern of ['plant\\..*', '^site[.]a-(x|(y|z))', 'lines?[|]']) {
      const { find } = await render('strimzi', values(pattern));
      expect(definePipeline(parse(find('ConfigMap').data['pipeline.yaml'])).source.pattern).toBe(pattern);
      expect(find('KafkaUser').spec.authorization.acls).toContainEqual({
        resource: { type: 'topic', name: literalPrefix(pattern), patternType: 'prefix' },
        operations: ['Read', 'DescribeConfigs'],
      });
      expect(find('ScaledObject').spec.triggers.map(({ metadata }) => metadata.topic)).toEqual([undefined]);
    }
    for (const [given, message] of [
      [values('plant.*', true), /strimzi.topics cannot serve a pattern/],
      [values('a.*|b.*'), /starts with plain text/],
    ])
      await expect(render('strimzi', given)).rejects.toMatchObject({
        stderr: expect.stringMatching(message),
      });
  });

  test.each([
    [/replicaz/, rooms({ replicaz: 2 })],
    [/operator\/k/, rooms({ spec: { operator: { k: 0 } } })],
    [/window\/every/, rooms({ spec: { window: { every: 'soon' } } })],
    [/'file' not allowed/, rooms({ spec: { source: { file: 'x.csv' } } })],
    [/limits\/memory/, rooms({ resources: { limits: { memory: '1G' } } })],
    [/limits.memory must be at least/, rooms({ resources: { limits: { memory: '64Mi' } } })],
    [/Bad_Name/, { pipelines: { Bad_Name: {} } }],
    [/kafka.brokers must/, { kafka: { brokers: [] } }],
    [/kafka.auth.existingSecret/, { kafka: { auth: { type: 'plain' } } }],
    [/'password' not allowed/, { kafka: { auth: { password: 'in the clear' } } }],
    [/sourcePartitions/, { strimzi: { cluster: 'c', topics: true } }],
  ])('refuses bad values by name: %s', async (message, values) => {
    await expect(render('minimal', values)).rejects.toMatchObject({ stderr: expect.stringMatching(message) });
  });

  test('a local-privacy pipeline gets two Deployments that share no key, login or service account', async () => {
    const { all, find } = await render('local-privacy');
    const pods = all('Deployment').map(({ spec }) => spec.template.spec);
    const summary = ({ serviceAccountName, volumes, containers }) => [
      serviceAccountName,
      containers[0].args[2],
      ...volumes.flatMap(({ secret }) => secret?.secretName ?? []),
    ];
    expect(pods.map(summary)).toEqual([
      [
        'demo-fleet-aggregator',
        '--stage=aggregate',
        'events-cluster-ca-cert',
        'fleet-aggregator-keys',
        'demo-fleet-aggregator',
      ],
      [
        'demo-fleet-shuffler',
        '--stage=shuffle',
        'events-cluster-ca-cert',
        'fleet-shuffler-keys',
        'demo-fleet-shuffler',
      ],
    ]);
    const readable = find('KafkaUser', 'demo-fleet-aggregator').spec.authorization.acls.filter(
      ({ operations }) => operations.includes('Read'),
    );
    expect(readable.map(({ resource }) => resource.name).sort()).toEqual([
      'fleet.aggregate',
      'fleet.aggregate-state',
      'fleet.control',
      'fleet.shuffled',
    ]);
  });

  test.each([
    [/No process may hold both keys/, { aggregator: { keySecret: 'fleet-shuffler-keys' } }],
    [
      /No process may hold both keys/,
      { env: [{ name: 'K', valueFrom: { secretKeyRef: { name: 'fleet-shuffler-keys', key: 'k' } } }] },
    ],
    [/No process may hold both keys/, { secrets: { extra: 'fleet-shuffler-keys' } }],
    [/shuffler.keySecret must name/, { shuffler: { keySecret: '' } }],
    [/must hold no private key/, { files: { 'keys.json': '{"privateKey": "00"}' } }],
    [/shufflerKeys/, { spec: { privacy: { shufflerKeys: 'keys.json' } } }],
    [
      /needs a kafkaSecret and kafkaUsername/,
      { kafkaSecret: 'shared', kafkaUsername: 'shared' },
      { users: false },
    ],
  ])('refuses to let one process have both roles: %s', async (message, fleet, strimzi = {}) => {
    await expect(render('local-privacy', { pipelines: { fleet }, strimzi })).rejects.toMatchObject({
      stderr: expect.stringMatching(message),
    });
  });

  test.runIf(hasPromtool())('promtool accepts the alerts, and each is explained', async () => {
    const { spec } = (await render('production')).find('PrometheusRule');
    const { rules } = spec.groups[0];
    expect(
      (await run('promtool', ['check', 'rules', tempFile('rules.yaml', stringify(spec))])).stdout,
    ).toMatch(`SUCCESS: ${rules.length} rules found`);
    for (const { alert } of rules)
      expect(readFileSync(projectPath('docs/operations.md'), 'utf8')).toContain(alert);
  });
});
