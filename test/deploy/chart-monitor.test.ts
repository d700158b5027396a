// The chart, for pipelines with a monitor.
import { describe, expect, test } from 'vitest';
import { parse, stringify } from 'yaml';
import { projectPath } from '../../tools/project.js';
import { HELM } from '../../tools/test-tools.js';
import { definePipeline } from '../../topology/pipeline/define.js';
import { layoutOf } from '../../topology/pipeline/layout.js';
import { listTopics } from '../../topology/tooling/list-topics.js';
import { tempFile } from '../support/cli.js';
import { hasHelm, hasPromtool, render, run } from '../support/helm.js';

const pumps = (values) => ({ pipelines: { pumps: values } });
const SOLVED = { operator: { method: 'bico', k: 3 }, window: { every: '1m' } };
const ROUTED = { source: { topic: ['a', 'b'], repartition: true } };
const sortedSet = (items) => [...new Set(items)].sort();

describe.runIf(hasHelm())('the chart', () => {
  test.each([
    ['alone', {}, 'monitor', ['monitor pump-readings']],
    [
      'alone and repartitioned',
      ROUTED,
      'monitor',
      ['repartition a', 'repartition b', 'monitor pumps.repartition'],
    ],
    [
      'beside an operator',
      { ...SOLVED, sink: { topic: 'out' } },
      'summarize,solve,monitor',
      ['summarize pump-readings', 'monitor pump-readings'],
    ],
    [
      'beside an operator and scores, repartitioned',
      { ...SOLVED, ...ROUTED, score: { topic: 'labels' } },
      'summarize,solve,score,monitor',
      ['repartition a', 'repartition b', 'summarize pumps.repartition', 'monitor pumps.repartition'],
    ],
  ])('gives a monitor its stages, triggers, topics and rights: %s', async (_, spec, stages, triggers) => {
    const topics = { events: { 'retention.ms': 86_400_000 }, state: { 'segment.ms': 'default' } };
    const { all, find } = await render('monitor', {
      ...pumps({ spec: { ...spec, topics }, sourcePartitions: 30, autoscaling: { enabled: true } }),
      kafka: { auth: { type: 'scram-sha-512' } },
      strimzi: { cluster: 'events', topics: true, users: true },
    });
    const pipeline = definePipeline(parse(find('ConfigMap').data['pipeline.yaml']));
    const layout = layoutOf(pipeline);
    expect(sortedSet(layout.stages.map(({ name }) => name))).toEqual(stages.split(',').sort());
    for (const pod of [find('Deployment').spec.template, find('Pod')])
      expect(pod.spec.containers[0].args).toContain(`--stage=${stages}`);
    expect(
      find('ScaledObject').spec.triggers.map(({ metadata }) => `${metadata.consumerGroup} ${metadata.topic}`),
    ).toEqual(triggers.map((trigger) => `pumps.${trigger}`));

    const listed = await listTopics(pipeline, { offline: true, sourcePartitions: 30 });
    const asText = (config) =>
      Object.fromEntries(Object.entries(config).map(([name, value]) => [name, String(value)]));
    expect(
      Object.fromEntries(
        all('KafkaTopic').map(({ spec }) => [spec.topicName, [spec.partitions, asText(spec.config)]]),
      ),
    ).toEqual(
      Object.fromEntries(
        listed.topics
          .filter(({ kind }) => kind !== 'source')
          .map(({ topic, partitions, settings }) => [topic, [partitions, settings]]),
      ),
    );

    const granted = find('KafkaUser').spec.authorization.acls.flatMap(({ resource, operations }) =>
      operations.map(
        (operation) =>
          `${operation} ${resource.type} ${resource.name}${resource.patternType === 'prefix' ? '*' : ''}`,
      ),
    );
    const needed = layout.rights
      .filter(({ role }) => stages.split(',').includes(role))
      .flatMap(({ type, name, operations }) => operations.map((operation) => `${operation} ${type} ${name}`))
      // Strimzi makes the topics.
      .filter((right) => !/^(Create|Alter) /.test(right));
    // The chart lets every solver read its own sink, as a centrally private one must.
    if (spec.operator) needed.push(`Read topic ${layout.names.sink}`);
    expect(sortedSet(granted)).toEqual(sortedSet(needed));
  });

  test('takes a monitor with no options, and tells where its events go', async () => {
    const spec = { source: { topic: { pattern: 'plant.*' } }, features: ['x'], device: 'id', monitor: {} };
    const values = { kafka: { brokers: ['kafka:9092'] }, ...pumps({ spec }) };
    const { stdout } = await run(HELM, [
      ...['install', 'demo', projectPath('helm'), '--dry-run=client'],
      ...['-f', tempFile('values.json', JSON.stringify(values))],
    ]);
    expect(stdout.split('NOTES:')[1]).toContain(
      'demo-pumps runs monitor on the topics that match plant.*.\nIts events go to pumps.events, and',
    );
  });

  test('mounts a baseline where the pipeline looks for it, and rolls the pods when it changes', async () => {
    const withBaseline = (text) =>
      render('minimal', {
        pipelines: {
          rooms: {
            spec: { device: 'room', monitor: { baseline: 'usual.json' } },
            files: { 'usual.json': text },
          },
        },
      });
    const text = '{\n  "format": 1\n}\n';
    const [{ find }, changed] = await Promise.all([withBaseline(text), withBaseline('{}')]);
    const { template } = find('Deployment').spec;
    const { mountPath } = template.spec.containers[0].volumeMounts.find(({ name }) => name === 'pipeline');
    const { data } = find('ConfigMap');
    expect(definePipeline(parse(data['pipeline.yaml']), { folder: mountPath }).monitor.baseline).toBe(
      `${mountPath}/usual.json`,
    );
    expect(data['usual.json']).toBe(text);
    expect(changed.find('Deployment').spec.template).not.toEqual(template);
  });

  test.each([
    [/pipelines.more: spec needs an operator, a monitor or both/, { window: SOLVED.window }],
    [/spec.operator needs spec.window/, { operator: SOLVED.operator }],
    [/spec.operator needs spec.window/, { operator: SOLVED.operator, monitor: {} }],
    [/names usual.json, which is not among its files/, { monitor: { baseline: './usual.json' } }],
    [/monitor\/sensitivity/, { monitor: { sensitivity: 'keen' } }],
  ])('refuses a spec that cannot run: %s', async (message, keys) => {
    const spec = { source: { topic: 'a' }, features: ['x'], ...keys };
    await expect(render('minimal', { pipelines: { more: { spec } } })).rejects.toMatchObject({
      stderr: expect.stringMatching(message),
    });
  });

  test.runIf(hasPromtool())(
    'has rules that fire for alerting and silent devices, and not in health',
    async () => {
      const { spec } = (await render('monitor')).find('PrometheusRule');
      const release = 'namespace="default", barycast_release="demo", service="demo-pumps", pipeline="pumps"';
      const series = (name, values, labels = 'pod="a"') => ({
        series: `${name}{${release}, ${labels}}`,
        values,
      });
      const healthy = [
        series('up', '1x60'),
        series('barycast_readings_total', '0+600x60'),
        series('barycast_updates_total', '0x60'),
        ...['lag_records', 'watermark_delay_seconds', 'restoring_tasks'].map((name) =>
          series(`barycast_${name}`, '0x60', 'stage="monitor"'),
        ),
        series('barycast_devices', '5x60', 'state="learning"'),
        series('barycast_devices', '9x60', 'state="watched"'),
      ];
      const firing = (minute, ...names) => ({
        expr: 'count by (alertname) (ALERTS)',
        eval_time: `${minute}m`,
        exp_samples: names.map((name) => ({ labels: `{alertname="${name}"}`, value: 1 })),
      });
      const told = (alertname, summary) => ({
        alertname,
        eval_time: '15m',
        exp_alerts: [
          {
            exp_labels: { namespace: 'default', pipeline: 'pumps', severity: 'warning' },
            exp_annotations: { summary },
          },
        ],
      });
      const tests = [
        {
          interval: '1m',
          input_series: [
            ...healthy,
            // From minute 10 to 30, but for two minutes in which the devices move to another pod.
            series('barycast_open_alerts', '0x9 2x9 0x40'),
            series('barycast_open_alerts', '0x21 2x8 0x29', 'pod="b"'),
            series('barycast_devices', '0x12 1x2 0x44', 'state="silent"'),
          ],
          promql_expr_test: [firing(9), firing(21, 'BarycastDevicesAlerting'), firing(60)],
          alert_rule_test: [
            told('BarycastDevicesAlerting', 'Devices of pumps with an open alert: 2.'),
            told('BarycastDevicesSilent', 'Devices of pumps that have fallen silent: 1.'),
          ],
        },
      ];
      // A repartitioned monitor has its only watermark in that stage.
      const stalled = {
        interval: '1m',
        input_series: [
          ...healthy,
          series('barycast_watermark_delay_seconds', '1000x60', 'stage="repartition"'),
        ],
        promql_expr_test: [firing(40, 'BarycastWatermarkStalled')],
      };
      const suite = { rule_files: [tempFile('rules.yaml', stringify(spec))], tests: [...tests, stalled] };
      const { stdout } = await run('promtool', ['test', 'rules', tempFile('tests.yaml', stringify(suite))]);
      expect(stdout).toContain('SUCCESS');
    },
  );
});
