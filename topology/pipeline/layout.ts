// The one place that knows what each kind of pipeline is made of: its stages, its topics and their rights.
import { refuse } from '../../common/errors.js';
import { type Kind, kindOf } from '../../operators/registry.js';
import { isRouted } from './fields.js';
import { hasOperator, methodOf } from './methods.js';
import { type Right, rightsOf } from './rights.js';
import type { Pipeline } from './schema.js';
import { type Purpose, type TopicNames, topicNames } from './topics.js';

export const STAGE_NAMES = ['summarize', 'solve', 'score', 'shuffle', 'aggregate', 'monitor'] as const;
/** What users call a stage. */
export type StageName = (typeof STAGE_NAMES)[number];

/** Names a consumer group and its transactional ids. Whoever runs the first stage also repartitions for it. */
export type TaskName = StageName | 'repartition';

/** The state machine that runs under a stage's name. Each driver has a table of how to run them. */
export type Machine = TaskName | 'summarize-routed' | 'collect' | 'curate' | 'party';

export interface StageSpec {
  readonly name: StageName;
  readonly machine: Machine;
}

export const taskNameOf = ({ name, machine }: StageSpec): TaskName =>
  machine === 'repartition' ? machine : name;

/** Every summarize task may write to every partition of the summaries topic, so a new one has no more than this. */
export const MOST_SOLVERS = 24;

export interface TopicNeed {
  readonly purpose: Purpose;
  readonly topic: string;
  /**
   * `single` refuses a topic with more. `one`, `widest-source` and `solvers` say how a new one is made, and one that exists
   * keeps its own. A state topic grows to have as many as its stage's input.
   */
  readonly partitions: 'single' | 'one' | 'widest-source' | 'solvers' | { readonly asInput: string };
}

export interface Layout {
  /** In the order in which data passes through them. */
  readonly stages: readonly StageSpec[];
  readonly names: TopicNames;
  /** Those that the pipeline writes. Each comes after any whose partitions it follows. */
  readonly topics: readonly TopicNeed[];
  readonly rights: readonly Right[];
  /** It publishes only through noise, so nothing else about its input may be shown either. */
  readonly isPrivate: boolean;
  /** The source holds sealed reports and not readings, and only the first stage has any right to it. */
  readonly takesReports: boolean;
  /** Windows are released on a schedule, which is fixed when a generation begins. */
  readonly isScheduled: boolean;
}

type Parts = Pick<Layout, 'stages' | 'names' | 'topics'>;

const stage = (name: StageName, machine: Machine = name): StageSpec => ({ name, machine });
const need = (
  purpose: Purpose,
  topic: string | undefined,
  partitions: TopicNeed['partitions'],
): TopicNeed[] => (topic === undefined ? [] : [{ purpose, topic, partitions }]);

/** The topics that the summarize, score and monitor stages read. */
export function readingTopics(pipeline: Pipeline, names = topicsOf(pipeline)): readonly string[] {
  return isRouted(pipeline) ? [names.routed] : (pipeline.source.topic ?? []);
}

/** Two stages over readings, a monitor, or both. Perhaps another scores them. */
function overReadings(pipeline: Pipeline, first: Machine, second: Machine, handoffs?: 'single'): Parts {
  const { source, score, monitor, groupBy } = pipeline;
  const names = topicNames(pipeline, 'summaries', 'solve');
  const spread = groupBy === undefined ? 'one' : 'widest-source';
  const routed = isRouted(pipeline) ? names.routed : undefined;
  const solves = hasOperator(pipeline);
  const when = <Item>(holds: unknown, ...items: (Item | Item[])[]): Item[] =>
    holds ? (items.flat() as Item[]) : [];
  const states = (
    purpose: Purpose,
    nameOf: (input: string) => string,
    inputs = readingTopics(pipeline, names),
  ): TopicNeed[] => inputs.flatMap((input) => need(purpose, nameOf(input), { asInput: input }));
  return {
    stages: [
      ...when(routed, stage(solves ? 'summarize' : 'monitor', 'repartition')),
      ...when(solves, stage('summarize', routed ? 'summarize-routed' : first), stage('solve', second)),
      ...when(score, stage('score')),
      ...when(monitor, stage('monitor')),
    ],
    names,
    topics: [
      ...when(solves, need('sink', names.sink, spread)),
      ...need('rejected', names.rejected, 'one'),
      ...when(
        solves,
        need('summaries', names.summaries, handoffs ?? (spread === 'one' ? spread : 'solvers')),
      ),
      ...need('control', names.control, 'one'),
      ...when(solves, need('state', names.solveState, { asInput: names.summaries })),
      ...need('repartition', routed, 'solvers'),
      ...when(routed, states('state', names.repartitionState, source.topic)),
      ...when(solves, states('state', names.summarizeState)),
      ...need('scored', score?.topic, 'widest-source'),
      ...when(score?.topic, states('laterState', names.scoreState)),
      ...when(
        monitor,
        need('events', names.events, 'widest-source'),
        need('devices', names.devices, 'widest-source'),
        states(solves ? 'laterState' : 'state', names.monitorState),
      ),
    ],
  };
}

/** The state topic of the first stage that reads a source topic. */
export function firstStateOf(pipeline: Pipeline, source: string): string {
  const { repartitionState, summarizeState, monitorState } = topicsOf(pipeline);
  return (isRouted(pipeline) ? repartitionState : hasOperator(pipeline) ? summarizeState : monitorState)(
    source,
  );
}

function overReports(pipeline: Pipeline): Parts {
  const names = topicNames(pipeline, 'shuffled', 'aggregate');
  return {
    stages: [stage('shuffle'), stage('aggregate')],
    names,
    topics: [
      ...need('state', names.shuffleState, 'single'),
      ...need('state', names.solveState, 'single'),
      ...need('sink', names.sink, 'one'),
      ...need('summaries', names.summaries, 'single'),
      ...need('control', names.control, 'single'),
      ...need('plans', names.plans, 'single'),
      ...need('tokens', pipeline.privacy?.roster && names.tokens, 'one'),
      ...need('synthetic', pipeline.synthetic?.topic, 'one'),
    ],
  };
}

const KINDS: Record<Kind, (pipeline: Pipeline) => Omit<Layout, 'rights'>> = {
  plain: (pipeline) => ({
    ...overReadings(pipeline, 'summarize', pipeline.party ? 'party' : 'solve'),
    isPrivate: false,
    takesReports: false,
    isScheduled: false,
  }),
  // One task releases every window, so that there is one ledger.
  central: (pipeline) => ({
    ...overReadings(pipeline, 'collect', 'curate', 'single'),
    isPrivate: true,
    takesReports: false,
    isScheduled: true,
  }),
  local: (pipeline) => ({
    ...overReports(pipeline),
    isPrivate: true,
    takesReports: true,
    isScheduled: false,
  }),
};

export function layoutOf(pipeline: Pipeline): Layout {
  const layout = KINDS[kindOf(methodOf(pipeline))](pipeline);
  return { ...layout, rights: rightsOf(pipeline, layout) };
}

/** The stages that run in one process. A file holds readings and no reports, so there a local method is simulated. */
export function embeddedStages(pipeline: Pipeline): readonly StageSpec[] {
  const { stages, takesReports } = layoutOf(pipeline);
  return takesReports && !pipeline.source.topic ? KINDS.plain(pipeline).stages : stages;
}

export const topicsOf = (pipeline: Pipeline): TopicNames => layoutOf(pipeline).names;

/** The `wanted` stages, out of those that a pipeline has. An aggregator both summarizes and solves. */
export function chooseStages({ stages }: Layout, wanted?: readonly StageName[]): StageSpec[] {
  const own = [...new Set(stages.map(({ name }) => name))];
  const chosen =
    wanted?.map((name) =>
      own.includes('aggregate') && ['summarize', 'solve'].includes(name) ? 'aggregate' : name,
    ) ?? own;
  const foreign = chosen.find((name) => !own.includes(name));
  if (foreign) refuse(`This pipeline has no ${foreign} stage. Its stages are ${own.join(', ')}.`);
  return stages.filter(({ name }) => chosen.includes(name));
}
