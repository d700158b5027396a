// A local method run on raw readings: devices, shuffler and aggregator in one. The randomiser, coins,
// summary, solver and accountant are the real ones. Sealing and shuffling change no result, and are left out.
import { z } from 'zod';
import { ByteReader, ByteWriter } from '../../../common/bytes.js';
import type { Operator, Readings, Summary } from '../../contract.js';
import { rowOf } from '../../core/geometry/points.js';
import type { Space } from '../../core/geometry/space.js';
import { addGuarantees, storedGuarantee } from '../accountant/composition.js';
import { secureCoins } from '../noise/coins.js';
import type { Mechanism } from '../randomisers/mechanism.js';
import { randomiseAs, readResiduals, type Residuals, writeResiduals } from '../randomisers/residuals.js';
import { withOwnDeal } from '../randomisers/tokens.js';
import { unitPointOf } from '../randomisers/unit-box.js';
import type { LocalOperator } from './local-contract.js';
import {
  asSolution,
  type CrowdRules,
  guaranteeOf,
  NOTHING_SPENT,
  privacyOf,
  TOO_FEW_REPORTS,
} from './release.js';
import { batchGuarantee, drawTier } from './tiers.js';
import { inRounds, standingModel } from './training.js';

const FORMAT = 1;
const MEMORY_FORMAT = 2;
const deviceList = z.array(z.string().nullable());
const memoryShape = z.object({
  /** For the next two windows, as plans are published. */
  planned: z.tuple([z.unknown(), z.unknown()]),
  spent: storedGuarantee,
  /** What the method's solver remembers. */
  solver: z.base64().optional(),
});

/** Each device's first reading, in the unit box. Stored as format: uint32 | devices: JSON | coordinates: floats. */
class Fleet implements Summary {
  readonly coordinates: number[] = [];
  /** Null for a reading that is a device of its own. */
  readonly devices: (string | null)[] = [];
  private readonly seen = new Set<string | null>();

  private readonly dims: number;

  constructor(private readonly space: Space) {
    this.dims = space.measures.length;
  }

  static restore(snapshot: Uint8Array, space: Space): Fleet {
    const reader = new ByteReader(snapshot, 'A simulated fleet');
    reader.version(FORMAT);
    const [devices, coordinates] = [reader.json(deviceList), reader.floats()];
    const fleet = new Fleet(space);
    reader.expect(coordinates.length === devices.length * fleet.dims, 'it has other features');
    devices.forEach((device, row) => fleet.admit(device, coordinates, row));
    return fleet;
  }

  private admit(device: string | null, coordinates: ArrayLike<number>, row: number): void {
    if (device !== null && this.seen.has(device)) return;
    this.seen.add(device);
    this.devices.push(device);
    for (let at = row * this.dims; at < (row + 1) * this.dims; at++)
      this.coordinates.push(Math.min(1, Math.max(0, coordinates[at])));
  }

  get size(): number {
    return this.devices.length;
  }

  part(rows: readonly number[]): Fleet {
    const part = new Fleet(this.space);
    for (const row of rows) part.admit(this.devices[row], this.coordinates, row);
    return part;
  }

  add({ coordinates, devices }: Readings, from: number, to: number): void {
    for (let row = from; row < to; row++) {
      const device = devices?.[row] ?? null;
      if (this.space.isFlat) this.admit(device, coordinates, row);
      else this.admit(device, unitPointOf(this.space, coordinates, row), 0);
    }
  }

  merge(other: Fleet): void {
    other.devices.forEach((device, row) => this.admit(device, other.coordinates, row));
  }

  snapshot(): Uint8Array {
    return new ByteWriter()
      .uint32(FORMAT)
      .json(this.devices)
      .floats(Float64Array.from(this.coordinates))
      .finish();
  }

  dispose(): void {
    // Nothing here lives in the kernel.
  }
}

export function simulate(
  local: LocalOperator,
  mechanism: Mechanism,
  space: Space,
  rules: CrowdRules,
  newCoins = secureCoins,
): Operator<Fleet> {
  const dims = space.measures.length;
  const simulation: Operator<Fleet> = {
    open: () => new Fleet(space),
    restore: (snapshot) => Fleet.restore(snapshot, space),
    async solve(fleet, context) {
      const first = context.memory ? undefined : local.firstParameters(context.random);
      const { planned, spent, solver, residuals } = context.memory
        ? readMemory(context.memory)
        : {
            planned: [first, first],
            spent: NOTHING_SPENT,
            solver: undefined,
            residuals: new Map() as Residuals,
          };
      const [parameters, following] = planned;
      const [randomiser, reports, coins] = [
        withOwnDeal(mechanism(parameters)),
        local.open(parameters),
        newCoins(),
      ];
      const points = Float64Array.from(fleet.coordinates);
      const isReleased = points.length / dims >= rules.minBatch;
      for (let row = 0; isReleased && row < points.length / dims; row++)
        reports.add(
          randomiseAs(
            fleet.devices[row],
            residuals,
            drawTier(randomiser, coins),
            rowOf(points, dims, row),
            coins,
          ),
        );

      const remembered = solver === undefined ? undefined : Buffer.from(solver, 'base64');
      const solution = isReleased
        ? await local.solve(reports, { ...context, memory: remembered })
        : standingModel(local, remembered, TOO_FEW_REPORTS);
      const { guarantee, tables } = isReleased
        ? batchGuarantee(reports, randomiser, (count, tier) => guaranteeOf(count, tier, rules))
        : { guarantee: NOTHING_SPENT };
      const result = asSolution(solution ?? { swamped: TOO_FEW_REPORTS, details: {} }, remembered, tables);
      const memory = {
        planned: [
          following,
          solution ? local.nextParameters(parameters, solution, context.random) : following,
        ],
        spent: addGuarantees(spent, guarantee),
        solver: result.memory && Buffer.from(result.memory).toString('base64'),
      };
      return {
        ...result,
        memory: writeResiduals(new ByteWriter().uint32(MEMORY_FORMAT).json(memory), residuals).finish(),
        release: {
          count: isReleased ? reports.count : null,
          privacy: privacyOf(guarantee, memory.spent, {
            model: 'shuffle',
            localEpsilon: randomiser.epsilon,
            simulated: true,
          }),
        },
      };
    },
  };
  return local.training ? inRounds(simulation, local.training, rules.minBatch) : simulation;
}

function readMemory(bytes: Uint8Array): z.output<typeof memoryShape> & { residuals: Residuals } {
  const reader = new ByteReader(bytes, 'The memory of a simulation');
  const hasResiduals = reader.version(MEMORY_FORMAT) > 1;
  return {
    ...reader.json(memoryShape),
    residuals: hasResiduals ? readResiduals(reader) : (new Map() as Residuals),
  };
}
