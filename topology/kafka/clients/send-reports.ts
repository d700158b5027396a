import { BarycastError } from '../../../common/errors.js';
import { entryIn } from '../../../common/maps.js';
import { numberOf } from '../../../connectors/formats/numbers.js';
import { pickField } from '../../../connectors/formats/paths.js';
import { textOf } from '../../../connectors/formats/rows.js';
import { nodeSealerFor } from '../../../connectors/hpke/node-sealer.js';
import type { KafkaConnection } from '../../../connectors/kafka/connection.js';
import { drawTier } from '../../../operators/privacy/local/tiers.js';
import { secureCoins } from '../../../operators/privacy/noise/coins.js';
import { randomiseAs, type Residuals } from '../../../operators/privacy/randomisers/residuals.js';
import { compile } from '../../pipeline/compile.js';
import { featureFields } from '../../pipeline/features.js';
import { groupParts, nameOf } from '../../pipeline/fields.js';
import type { Pipeline } from '../../pipeline/schema.js';
import { type ReportSealer, reportSealerFor } from '../../protocols/local-privacy/wire/envelope.js';
import { type Plan, planInForce } from '../../protocols/local-privacy/wire/plan.js';
import { pointOf } from '../../protocols/local-privacy/wire/reading-point.js';
import type { FileRecord } from '../../readings/file-records.js';
import { PlanReader } from './plan-reader.js';

/** A message for a row, or undefined if the row is not sent. */
export type RowEncoder = (
  record: FileRecord,
) => Promise<{ key: string | null; value: Uint8Array | string } | undefined>;

/**
 * Plays each row as a device that reports in the present window. A row with no device is a device of its
 * own. A device's further rows in a window, and rows of a group that has no plan, are left out.
 */
export async function deviceEncoder(kafka: KafkaConnection, pipeline: Pipeline): Promise<RowEncoder> {
  const job = compile(pipeline);
  const { source } = pipeline;
  // A local-privacy pipeline on a topic computes neither.
  const [device, groupBy] = [pipeline.device, groupParts(pipeline).at(0)].map(
    (given) => given && nameOf(given),
  );
  const reader = new PlanReader(kafka, job);
  if (
    (await kafka.admin.partitionCount(job.layout.names.plans)) === 0 ||
    (await reader.current()).length === 0
  ) {
    throw new BarycastError(
      'KAFKA',
      'No plan has been published yet. Start the shuffler and the aggregator first, with "barycast run".',
    );
  }
  const [coins, fields, sealers] = [
    secureCoins(),
    featureFields(pipeline),
    new Map<string, Promise<ReportSealer>>(),
  ];
  const residuals: Residuals = new Map();
  const run = Date.now().toString(36);
  let window = { startMs: NaN, plans: [] as Plan[], reported: new Set<string>() };

  return async ({ line, fields: row }) => {
    if (!row) return undefined;
    const startMs = job.windows.paneOf(Date.now());
    if (startMs !== window.startMs) window = { startMs, plans: await reader.current(), reported: new Set() };
    const valueOf = (field: string | number): unknown => pickField(row, field, source.columns);
    const key = device === undefined ? `${run}-${line}` : textOf(valueOf(device));
    const group = groupBy === undefined ? null : textOf(valueOf(groupBy));
    const plan = planInForce(
      window.plans.filter((known) => known.group === group),
      startMs,
    );
    if (key === undefined || !plan || window.reported.has(key)) return undefined;
    if (device !== undefined) window.reported.add(key);

    const values = fields.map(valueOf).map((value, at) => {
      if (job.space.labels[at].categories) return value;
      const number = typeof value === 'string' ? numberOf(value) : value;
      return source.missing.includes(number as number) ? NaN : number;
    });
    const point = pointOf(plan.features, values, coins);
    const seal = await entryIn(sealers, plan.id, () => reportSealerFor(plan, nodeSealerFor));
    const owner = device === undefined ? null : key;
    const report = randomiseAs(owner, residuals, drawTier(plan.randomiser, coins), point, coins);
    return { key, value: await seal(report, startMs) };
  };
}
