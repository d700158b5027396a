// The rules that tie `monitor` to the features, the source and the method.
import { suggestion } from '../../common/suggest.js';
import { MAX_MONITORED } from '../../operators/monitoring/baseline.js';
import { parseExpression } from './expression.js';
import { featureLabels, spaceOf } from './features.js';
import { hasClock, isRolling } from './fields.js';
import { layoutOf } from './layout.js';
import { hasOperator } from './methods.js';
import type { Require } from './problems.js';
import type { Pipeline } from './schema.js';
import { fieldsIn } from './shaping.js';

export function checkMonitorRules(pipeline: Pipeline, require: Require): void {
  const { monitor, operator } = pipeline;
  if (!hasOperator(pipeline)) {
    require(monitor, 'operator', 'is required, such as  operator: { method: bico, k: 4 }. Or set "monitor".');
    for (const key of ['score', 'party'] as const) require(!pipeline[key], key, 'needs an operator.');
    require(!pipeline.sink
      .topic, 'sink.topic', 'is for the updates of an operator. Events go to <name>.events.');
  }
  if (!monitor) return;
  require(!layoutOf(pipeline)
    .isPrivate, 'monitor', `publishes each device's own readings, which would break the guarantee of ${operator.method}. Monitor in a pipeline of its own, for those who may see them.`);
  require(monitor.learn === undefined ||
    !monitor.baseline, 'monitor.baseline', 'stands in place of monitor.learn. Leave one of them out.');
  const untimed = 'needs "time", since the rows of a file have no timestamp of their own';
  require(typeof monitor.learn !== 'object' ||
    hasClock(pipeline), 'monitor.learn', `is a duration, which ${untimed}. Or give a number of readings.`);
  require(!monitor.silentAfter || hasClock(pipeline), 'monitor.silentAfter', `${untimed}.`);
  const { dims } = spaceOf(pipeline);
  require(dims <=
    MAX_MONITORED, 'features', `make ${dims} coordinates, and a monitor takes up to ${MAX_MONITORED}. Split them over several pipelines.`);

  const labels = featureLabels(pipeline);
  const names = labels.map(({ name }) => name);
  const named = labels.find(({ categories }) => categories);
  require(!named, 'monitor', `needs numbers, and ${JSON.stringify(named?.name)} has categories. Leave it out, or derive a number from it.`);
  function requireFeature(key: string, field: string | number): void {
    const name = String(field);
    require(names.includes(
      name,
    ), key, `names ${JSON.stringify(name)}, which is not a feature.${suggestion(name, names)}`);
  }
  for (const field of monitor.watchLevel ?? []) requireFeature('monitor.watchLevel', field);
  for (const [name, text] of Object.entries(monitor.names ?? {})) {
    const key = name.includes('.') ? 'monitor.names' : `monitor.names.${name}`;
    require(!isRolling(
      text,
    ), key, "is tested on a mode's centre, so it cannot use diff, rate, mean, std or rms.");
    for (const { field } of fieldsIn(parseExpression(text))) requireFeature(key, field);
  }
}
