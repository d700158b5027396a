// What the schema cannot say: rules that tie several keys together.
import { formatDuration } from '../../common/duration.js';
import { STANDARD_INPUT } from '../../connectors/files/standard-input.js';
import { FORMATS } from '../../connectors/formats/formats.js';
import { methodNames } from '../../operators/registry.js';
import { featureFields } from './features.js';
import { hasClock } from './fields.js';
import { layoutOf } from './layout.js';
import { methodOf } from './methods.js';
import { checkMonitorRules } from './monitor-rules.js';
import { brokenPartyRules } from './party-rules.js';
import { checkPrivacyRules } from './privacy-rules.js';
import type { Problem, Require } from './problems.js';
import type { Pipeline } from './schema.js';
import { checkShapingRules } from './shaping-rules.js';
import { mostSyntheticRows } from './synthetic-rows.js';
import { brokenTopicRules } from './topic-rules.js';

const MAX_PANES_IN_WINDOW = 10_000;

export function brokenRules(pipeline: Pipeline, isNamed: boolean): Problem[] {
  const { source, window, operator } = pipeline;
  const [method, { names, takesReports }] = [methodOf(pipeline), layoutOf(pipeline)];
  const problems = [...brokenPartyRules(pipeline), ...brokenTopicRules(pipeline)];
  const require: Require = (holds, key, text) => {
    if (!holds)
      problems.push({ path: key.split('.').map((part) => (/^\d+$/.test(part) ? Number(part) : part)), text });
  };

  require(!source.topic !== !source.file, 'source', 'needs either a topic or a file.');
  const { schemaExtension } = FORMATS[source.format];
  require(!schemaExtension ||
    source.file ||
    source.schema ||
    pipeline.schemaRegistry, 'source.format', `is ${source.format}, so source.schema must name its ${schemaExtension} file, or schemaRegistry be set.`);
  if (source.topic) {
    require(isNamed, 'name', 'is required for a topic: it names the output topics and consumer groups.');
    require(window, 'window', 'is required for a topic, such as  window: { every: 1m }');
    require(pipeline.kafka, 'kafka', 'is required for a topic, such as  kafka: { brokers: [localhost:9092] }');
    const { sink, rejected, summaries, solveState, control, plans, tokens, shuffleState, routed } = names;
    const own = [
      sink,
      rejected,
      summaries,
      solveState,
      control,
      plans,
      tokens,
      shuffleState,
      ...(source.repartition ? [routed] : []),
      ...(pipeline.monitor ? [names.events, names.devices] : []),
    ];
    require(!source.topic.some((topic) =>
      own.includes(topic),
    ), 'source.topic', 'is a topic that this pipeline writes.');
    for (const key of ['score', 'synthetic'] as const) {
      const isTaken = [...own, ...source.topic].includes(pipeline[key]?.topic ?? '');
      require(!isTaken, `${key}.topic`, 'is a topic that this pipeline uses for something else.');
    }
    require(new Set(own).size ===
      own.length, 'sink.topic', 'is a topic that this pipeline uses for something else.');
  } else {
    const mayBeInflux =
      source.format === 'auto' && !/\.([ct]sv|(nd)?jsonl?|avro)(\.gz)?$/i.test(source.file ?? '');
    const hint = mayBeInflux
      ? ' If it is InfluxDB line protocol, set  format: influx  under source instead.'
      : '';
    require(!window ||
      hasClock(
        pipeline,
      ), 'window', `needs "time", since the rows of a file have no timestamp of their own.${hint}`);
  }

  if (window?.size !== undefined && window.size !== window.every) {
    const every = formatDuration(window.every);
    const text = `must equal window.every (${every}): ${operator.method} forgets by its halfLife instead.`;
    require(!method.remembers, 'window.size', text);
    require(!takesReports, 'window.size', `must equal window.every (${every}): each window is a crowd of its own.`);
    if (window.size !== 'all') {
      const panes = window.size / window.every;
      require(Number.isInteger(
        panes,
      ), 'window.size', `must be a multiple of window.every (${every}), or "all".`);
      require(panes <=
        MAX_PANES_IN_WINDOW, 'window.size', `must be at most ${MAX_PANES_IN_WINDOW} times window.every.`);
    }
  }

  checkPrivacyRules(pipeline, require);
  checkShapingRules(pipeline, require);
  checkMonitorRules(pipeline, require);

  const hasDevices =
    pipeline.device ?? FORMATS[source.format].supplies?.device ?? (source.topic && !source.repartition);
  require(hasDevices ||
    !method.needsDevices, 'device', `is required: ${operator.method} must know which column names the device.`);

  const { score, synthetic } = pipeline;
  const [wanted, other] = source.topic ? (['topic', 'file'] as const) : (['file', 'topic'] as const);
  if (synthetic) {
    const modellers = methodNames((each) => 'rowSampler' in each);
    require(modellers.includes(
      operator.method,
    ), 'synthetic', `needs the model of ${modellers.join(' or ')}.`);
    require(synthetic[wanted] && !synthetic[other], 'synthetic', `needs a ${wanted}, as the source is one.`);
    const most = mostSyntheticRows(pipeline);
    require((synthetic.rows ?? 0) <=
      most, 'synthetic.rows', `must be at most ${most} for a topic, since a window's rows commit together.`);
  }
  if (score) {
    require(score[wanted] && !score[other], 'score', `needs a ${wanted}, as the source is one.`);
    require(source.file !==
      STANDARD_INPUT, 'score', 'needs a source that can be read again, not standard input.');
    require(!score.by || window, 'score.by', 'needs a window, such as  window: { every: 1h }');
    require(!takesReports, 'score', 'needs readings, which a local-privacy pipeline never sees.');
  }

  const fields = featureFields(pipeline);
  const seen = new Set<unknown>();
  const twice = fields.find((field) => seen.size === seen.add(field).size);
  require(twice === undefined, 'features', `names ${JSON.stringify(twice)} twice.`);
  return problems;
}
