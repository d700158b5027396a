// Looks at data, and writes a commented pipeline that runs on it as it is.
import { basename, relative, resolve } from 'node:path';
import { formatDuration } from '../../../common/duration.js';
import { BarycastError } from '../../../common/errors.js';
import { entryIn } from '../../../common/maps.js';
import { formatOf } from '../../../connectors/formats/formats.js';
import { timeParser } from '../../../connectors/formats/time.js';
import { compile } from '../../pipeline/compile.js';
import { definePipeline } from '../../pipeline/define.js';
import type { Pipeline, PipelineDefinition } from '../../pipeline/schema.js';
import { listed } from '../../readings/field-names.js';
import type { Feature } from './choose-features.js';
import { connectionOf, type ConnectionOptions } from './connection.js';
import { fileSource } from './file-source.js';
import { draftMonitor } from './monitor.js';
import { type Plan, type PlanContext, plansFor } from './plan.js';
import { render } from './render.js';
import { findShape, findTimeFormat, type Overrides, type Shape } from './shape.js';
import type { Source } from './source.js';
import { suggestEvery, suggestGraceMs, suggestK, withRanges } from './suggest.js';
import { timeText } from './time-columns.js';
import { type Trial, tryPipeline } from './trial.js';

export interface DraftOptions extends ConnectionOptions, Overrides {
  readonly source: PipelineDefinition['source'];
  readonly k?: number | 'auto';
  /** Draft a monitor. The draft then has an operator only if `k` is set. */
  readonly monitor?: boolean;
}

const LEAST_FILE_WINDOWS = 3;
/** The start of a list or a pattern of topics, to name things after. */
export const stemOf = (topics: string): string =>
  /^[\w.-]+$/.test(topics) ? topics.slice(0, 90) : (/\w[\w-]{0,89}(\.[\w-]+)*/.exec(topics)?.[0] ?? 'topics');
const count = (number: number): string => number.toLocaleString('en-US');
const single = <Item>(items?: readonly Item[]): Item | Item[] | undefined =>
  items && items.length > 1 ? [...items] : items?.at(0);

/** A feature that has only a name goes by it. */
const plainly = (definition: object): unknown[] =>
  (definition as { features: Feature[] }).features.map((one) =>
    'name' in one && Object.values(one).filter((value) => value !== undefined).length === 1 ? one.name : one,
  );

export async function draftPipeline(options: DraftOptions): Promise<string> {
  const { folder, onWarning } = options;
  const { file, topic, schema } = options.source;
  const origin =
    file ?? (typeof topic === 'object' && 'pattern' in topic ? topic.pattern : [topic].flat().join(', '));
  const name =
    (file
      ? basename(file).replace(/(\.\w+)?(\.gz)?$/, '')
      : `${stemOf(origin)}-${options.monitor ? 'monitor' : 'clusters'}`
    )
      .replace(/[^\w.-]+/g, '-')
      .slice(0, 100) || 'pipeline';
  const relocate = (path?: string): string | undefined => path && relative(folder, resolve(path));
  const given = { ...options.source, file: relocate(file), schema: relocate(schema) };
  const connection = await connectionOf(options);
  const define = (definition: object): Pipeline =>
    definePipeline(
      {
        name,
        operator: { method: 'bico', k: options.k ?? 1 },
        monitor: options.monitor ? {} : undefined,
        ...definition,
        ...connection.sections,
      },
      { folder },
    );

  // Checks what was given, before anything is read.
  const probe = define({
    source: { ...given, each: options.each || undefined, where: options.where || undefined },
    features: [1],
    window: topic ? { every: '1m' } : undefined,
  });
  const source = await (file
    ? fileSource(probe, onWarning)
    : (await import('./topic-source.js')).topicSource(probe));
  const settings = {
    ...given,
    format: source.settings.format ?? given.format,
    columns: source.settings.columns,
  };
  const format = formatOf({ ...probe.source, format: settings.format ?? 'auto' });
  const shape = await findShape(source, probe, options, format);
  const { records, time, each, where } = shape;
  if (shape.profile.rows === 0) {
    const problem = where
      ? `no record for which  ${where}  holds`
      : `no ${file ? 'rows' : 'messages'} to look at`;
    const why = source.isTable
      ? 'lines do not fit its columns: check --delimiter'
      : `could not be read as ${format.title}: name their format with --format`;
    const hint = records.unreadable > 0 ? ` ${count(records.unreadable)} ${why}.` : '';
    throw new BarycastError('INPUT', `${origin} has ${problem}.${hint}`);
  }

  const timeFormat = options.timeFormat ?? (await findTimeFormat(shape, origin));
  const parseTime = timeParser({ format: timeFormat });
  const timeOf: PlanContext['timeOf'] = ({ row, message }) =>
    time.length > 0 ? parseTime(timeText(row, time)) : (message.stampMs ?? NaN);
  const field = single(time.map(records.refOf));
  const definitionOf = (plan: Plan, features: readonly Feature[], window?: object): object => ({
    name,
    source: {
      ...settings,
      ...{ each, where, pivot: plan.pivot, repartition: plan.repartition ?? source.settings.repartition },
      missing: plan.missing.length > 0 ? plan.missing : undefined,
    },
    features: features.map((one) =>
      'lat' in one || (plan.pivot?.name ?? one.length) !== undefined
        ? one
        : { ...one, name: records.refOf(one.name) },
    ),
    time: timeFormat && field ? { field, format: timeFormat } : field,
    device: plan.device?.ref,
    groupBy: single(plan.groupBy?.map(({ ref }) => ref)),
    window,
  });
  const leastWindow = ({ slotMs = 1 }: Plan): object | undefined =>
    topic ? { every: 60_000 % slotMs === 0 ? '1m' : formatDuration(slotMs) } : undefined;

  const plans = await plansFor(shape, { given: options, format, isTopic: !file, timeOf });
  const [plan, trial] = await firstThatRuns(plans, origin, source, (plan) =>
    tryPipeline(define(definitionOf(plan, plan.features, leastWindow(plan))), source),
  );

  const values = trial.sample.map(({ values }) => values);
  const times = trial.sample.map(({ timeMs }) => timeMs).filter(Number.isFinite);
  const groups = plan.groupBy?.reduce((product, { groups }) => product * groups.size, 1) ?? 1;
  const every = suggestEvery(
    time.length > 0 || topic ? times : [],
    trial.readings / trial.usableShare / groups,
    file ? LEAST_FILE_WINDOWS : 1,
    plan.slotMs,
  );
  const graceMs = topic && time.length > 0 ? await suggestGraceMs(records.read(where), timeOf) : undefined;
  const window = every ? { every } : leastWindow(plan);
  const clusters = !options.monitor || options.k !== undefined;
  // A monitor has use for a window only where records wait for each other.
  const isWindowed = clusters || (graceMs && (plan.pivot ?? format.joins));
  const definition = definitionOf(
    plan,
    clusters ? withRanges(plan.features, values) : plan.features,
    isWindowed && window ? { ...window, grace: graceMs && formatDuration(graceMs) } : undefined,
  );
  const k = options.k ?? (clusters && (await suggestK(compile(define(definition)), values)));
  const watching = options.monitor
    ? draftMonitor(define(definitionOf(plan, plan.features, leastWindow(plan))), plan, trial)
    : undefined;

  const comments = commentsOn(shape, plan, trial);
  if (source.settings.format)
    comments.source.unshift(`The messages look like ${format.title}. --format names another.`);
  if (source.settings.columns)
    comments.source.unshift('Each message is one bare value, and "columns" gives it a name.');
  if (source.settings.repartition)
    comments.source.push(
      'One sender\'s messages lie in several partitions, and "repartition" brings them together.',
    );
  if (records.unreadable > 0)
    comments.source.push(`${count(records.unreadable)} of those looked at could not be read.`);
  if (graceMs)
    comments.window.push('Readings came out of order, and "grace" is how long a window waits for them.');
  if (time.length === 0)
    comments.window.push(
      "The records hold no time, so each message's timestamp is used. --time names a field.",
    );
  const operator = options.k
    ? []
    : ['This k separates a sample best, which may not be what you need. "k: auto" chooses in each window.'];
  if (!clusters) comments.features.shift();
  if (watching)
    comments.device = ['This seems to tell the devices apart. Each learns a baseline of its own.'];
  const sections = {
    ...definition,
    ...(!clusters && { features: plainly(definition) }),
    operator: k ? { method: 'bico', k } : undefined,
    monitor: watching?.section,
  };
  return render(sections, { ...comments, operator, monitor: watching?.comments ?? [] }) + connection.text;
}

async function firstThatRuns(
  plans: readonly Plan[],
  origin: string,
  { isCut }: Source,
  run: (plan: Plan) => Promise<Trial>,
): Promise<[Plan, Trial]> {
  let best: [Plan, Trial] | undefined;
  for (const plan of plans.filter(({ features }) => features.length > 0)) {
    const trial = await run(plan);
    const isEnough =
      trial.usableShare >= plan.leastShare || (isCut && trial.readings >= (plan.leastOfCut ?? Infinity));
    if (trial.readings > 0 && isEnough) return [plan, trial];
    if (!best || trial.usableShare > best[1].usableShare) best = [plan, trial];
  }
  if (best?.[1].readings) return best;
  const leftOut = plans.flatMap(leftOutLines).slice(0, 5).join(' ');
  const why = best?.[1].rejections.at(0)?.detail;
  throw new BarycastError(
    'INPUT',
    best
      ? `No record of ${origin} gives a reading${why ? `: ${why}` : ''}. Choose the fields with --features.`
      : `${origin} has no column of numbers that looks like a measurement. ${leftOut}${leftOut && ' '}Name some with --features.`,
  );
}

function leftOutLines({ leftOut }: Plan): string[] {
  const byReason = new Map<string, string[]>();
  for (const [name, reason] of leftOut) entryIn(byReason, reason, () => []).push(name);
  return [...byReason].map(([reason, names]) => `Left out: ${listed(names)}, ${reason}.`);
}

function commentsOn(shape: Shape, plan: Plan, trial: Trial): Record<string, string[]> {
  const { features, missing, notes, groupBy } = plan;
  const byPosition = features.flatMap((one) =>
    'name' in one && shape.records.isListed(one.name) ? one.name : [],
  );
  const when = (holds: unknown, line: string): string[] => (holds ? [line] : []);
  return {
    name: [
      `Drafted from ${count(trial.readings)} readings. Check the guesses below.`,
      ...trial.rejections
        .slice(0, 3)
        .map((one) => `${count(one.count)} more were rejected: ${one.detail.replace(/\s/g, ' ')}.`),
    ],
    source: [
      ...shape.notes,
      ...(notes.source ?? []),
      ...trial.advice,
      ...when(
        missing.length > 0,
        '"missing" lists values that are unlike the rest, and probably mean "no reading".',
      ),
    ],
    features: [
      'A range scales its feature to unit width, so that no unit outweighs another.',
      ...when(
        features.some((one) => 'length' in one),
        'A long list of numbers is one vector. "normalize: true" compares only its direction.',
      ),
      ...when(
        byPosition.length > 0,
        `Read by their position in a list, which must always mean the same: ${listed(byPosition)}.`,
      ),
      ...leftOutLines(plan),
    ],
    time: ['Read as UTC where it states no offset. Otherwise use { field: ..., zone: Europe/Paris }.'],
    device: [
      `This seems to tell the devices apart.${groupBy ? '' : ' Add groupBy with the same field for one model for each device.'}`,
    ],
    groupBy: when(notes.groupBy, notes.groupBy!),
    window: ['One update for each such stretch. Add "size" to look further back, or "size: all".'],
  };
}
