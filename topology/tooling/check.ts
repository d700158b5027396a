import { BarycastError, messageOf } from '../../common/errors.js';
import { STANDARD_INPUT } from '../../connectors/files/standard-input.js';
import { persist } from '../../connectors/kafka/admin.js';
import type { KafkaConnection } from '../../connectors/kafka/connection.js';
import { checkStored } from '../kafka/admin/setup.js';
import { checkCheckpoints } from '../kafka/admin/state.js';
import { withConnection } from '../kafka/connect.js';
import { keysOf } from '../kafka/roles/private-roles.js';
import { checkPrivateSource, sourceTopic, takeInventory } from '../kafka/state/inventory.js';
import { withMatchedTopics } from '../kafka/state/matched-topics.js';
import { compactionWarning, sourcesReadBy } from '../kafka/topics/compacted-source.js';
import { topicKeeper } from '../kafka/topics/ensure-topics.js';
import { prepareParty } from '../kafka/topics/party-topic.js';
import { MonitorPlan } from '../monitoring/plan.js';
import { compile } from '../pipeline/compile.js';
import { chooseStages, layoutOf, type StageName, taskNameOf } from '../pipeline/layout.js';
import { hasOperator } from '../pipeline/methods.js';
import { operationsOn } from '../pipeline/rights.js';
import type { Pipeline } from '../pipeline/schema.js';
import { noMatch } from '../pipeline/topic-pattern.js';
import { groupIdOf } from '../pipeline/topics.js';
import { rosterOf } from '../protocols/local-privacy/shuffler/roster.js';
import { foreseenExcess } from '../stages/update-size.js';
import { sampleFile, sampleTopic } from './sample-readings.js';
import type { ShownReading, Verdict } from './sample.js';

export interface Finding {
  readonly check: string;
  /** False only for a failure. A run can go on despite a warning. */
  readonly ok: boolean;
  readonly level: 'ok' | 'warning' | 'failed';
  readonly detail: string;
  /** Of a source that is not private: its first few readings, after shaping. */
  readonly readings?: readonly ShownReading[];
}

const withWarning = (detail: string, warning?: string): Verdict => ({
  detail: warning ? `${detail}. ${warning}` : detail,
  isWarning: warning !== undefined,
});

/** Checks all that a run needs, and changes nothing. Throws only if it cannot begin. */
export async function checkPipeline(
  pipeline: Pipeline,
  wantedStages?: readonly StageName[],
): Promise<Finding[]> {
  const layout = layoutOf(pipeline);
  const chosen = chooseStages(layout, wantedStages);
  const stages = chosen.map((stage) => stage.name);
  const { source, name } = pipeline;
  const findings: Finding[] = [];
  const note = (
    check: string,
    level: Finding['level'],
    detail: string,
    readings?: Finding['readings'],
  ): void =>
    void findings.push({ check, ok: level !== 'failed', level, detail, ...(readings && { readings }) });
  async function check(what: string, test: () => Promise<Verdict | string | void>): Promise<void> {
    try {
      const found = (await test()) ?? 'allowed';
      if (typeof found === 'string') note(what, 'ok', found);
      else note(what, found.isWarning ? 'warning' : 'ok', found.detail, found.readings);
    } catch (error) {
      if (error instanceof BarycastError && error.code === 'CONFIG') throw error;
      note(what, 'failed', messageOf(error));
    }
  }

  const jobs = [hasOperator(pipeline) && pipeline.operator.method, pipeline.monitor && 'a monitor'].filter(
    Boolean,
  );
  note('pipeline file', 'ok', `${jobs.join(' and ')} on ${pipeline.features.length} features`);
  if (stages.includes('monitor') && pipeline.monitor!.baseline) {
    const { modes, readings } = new MonitorPlan(pipeline).shared!.baseline;
    note(
      'baseline',
      'ok',
      `${modes.length} ${modes.length === 1 ? 'mode' : 'modes'}, from ${readings} readings`,
    );
  }
  const excess = foreseenExcess(pipeline);
  if (excess) note('size of an update', 'failed', excess);
  const { operator } = compile(pipeline);
  if (stages.includes('solve') && operator.prepare) {
    const maxUpdateBytes = source.topic ? pipeline.limits.updateBytes : Infinity;
    await check("the method's files", () => operator.prepare!(maxUpdateBytes).then(() => 'readable'));
  }
  if (stages.includes('solve') && pipeline.party) {
    await check('party', async () => {
      const { detail, warning } = await prepareParty(pipeline, true);
      return withWarning(detail, warning);
    });
  }

  if (source.file) {
    if (source.file !== STANDARD_INPUT)
      await check(source.file, () => sampleFile(pipeline, (detail) => note('encoding', 'warning', detail)));
    return findings;
  }

  for (const [stage, role] of [
    ['shuffle', 'shuffler'],
    ['aggregate', 'aggregator'],
  ] as const) {
    if (stages.includes(stage))
      await check(`keys of the ${role}`, async () =>
        (await keysOf(pipeline, role)).keys.map(({ id }) => id).join(', '),
      );
  }

  if (stages.includes('shuffle') && pipeline.privacy?.roster)
    await check(
      'roster',
      async () => `${[...(await rosterOf(compile(pipeline)))!.values()].flat().length} devices`,
    );

  await withConnection(pipeline, async (kafka) => {
    const { admin } = kafka;
    const transactionalId = `${name}.${stages[0]}.check`;
    const tryTopic = topicKeeper(admin, true);
    note('connection', 'ok', pipeline.kafka!.brokers.join(', '));
    await check('stored state', async () => {
      pipeline = await withMatchedTopics(kafka, pipeline);
      if (pipeline.source.topic!.length === 0) note('source.topic', 'warning', noMatch(pipeline));
      const found = await takeInventory(kafka, pipeline);
      for (const topic of stages.includes('summarize') || stages.includes('monitor')
        ? pipeline.source.topic!
        : []) {
        await check(`topic ${topic}`, async () => {
          await tryReading(kafka, topic);
          const verdict = await sampleTopic(kafka, pipeline, topic);
          return { ...verdict, detail: `${found.sources[topic]} partitions; ${verdict.detail}` };
        });
      }
      for (const topic of sourcesReadBy(pipeline, stages)) {
        const warning = await compactionWarning(admin, topic);
        if (warning) note(`cleanup of ${topic}`, 'warning', warning);
      }
      for (const topic of stages.includes('shuffle') ? source.topic! : []) {
        await check(`topic ${topic}`, async () => {
          if ((await admin.partitionCount(topic)) === 0)
            return withWarning('will be created', await tryTopic(sourceTopic(pipeline, topic)));
          await checkPrivateSource(admin, topic);
          await tryReading(kafka, topic);
          return 'exists';
        });
      }
      await check(`transactional ids ${name}.*`, () => admin.checkRight(transactionalId, {}));
      for (const groupId of chosen.map((stage) => groupIdOf(name, taskNameOf(stage)))) {
        await check(`group ${groupId}`, () => admin.checkRight(transactionalId, { groupId }));
      }
      for (const right of layout.rights) {
        const isOfOthers = right.type === 'group' && right.operations.includes('Describe');
        if (!isOfOthers || !stages.some((stage) => stage === right.role)) continue;
        await check(`offsets of group ${right.name}`, async () => {
          await admin.committedOffsets(right.name, layout.names.summaries);
        });
      }
      for (const spec of found.topics) {
        await check(`topic ${spec.topic}`, async () => {
          const lack = await tryTopic(spec);
          if (spec.existingPartitions === 0) return withWarning('will be created', lack);
          const operations = operationsOn(spec.topic, layout.rights, stages);
          if (operations.includes('Write')) await admin.checkRight(transactionalId, { topic: spec.topic });
          if (operations.includes('Read')) await tryReading(kafka, spec.topic);
          return withWarning('exists', lack);
        });
      }
      const control = await checkStored(kafka, pipeline, found);
      if (control) await checkCheckpoints(kafka, pipeline, found, control, stages);
      return control ? `generation ${control.generation} matches this file` : 'none yet';
    });
  });
  return findings;
}

async function tryReading(kafka: KafkaConnection, topic: string): Promise<void> {
  await persist(async () => kafka.reader(topic, 0, (await kafka.admin.offsets(topic))[0].end).read());
}
