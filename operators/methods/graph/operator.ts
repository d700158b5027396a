import type { Operator, Setting, Solution, SolveContext } from '../../contract.js';
import { seededRandom } from '../../core/random.js';
import { DeviceMeans, type MeansShape } from './device-means.js';
import { GraphFilter } from './filter.js';
import { checkParties, type Holding, holdingsOf } from './holdings.js';
import { loadNetworks, type Networks } from './network.js';
import { centredRows, filteredBlock, nodeMeansOf } from './node-rows.js';
import type { GraphOptions } from './options.js';
import { findZones } from './protocols.js';
import { playParties } from './simulation.js';
import { checkUpdateSize, describeZones, type NamedZones, noZones } from './solution.js';
import type { Team } from './team.js';
import { idsOf, remember } from './zone-ids.js';

/** A window's zones, or a sentence that says why it has none. */
export type Outcome = NamedZones | string;

/** Takes one party through the protocol. It may be played again with a new team. Only the leader gets zones. */
export type Part = (team: Team) => Promise<NamedZones | undefined>;

type Loaded = Networks & { readonly filters: Record<keyof Networks, GraphFilter> };

export class GraphOperator implements Operator<DeviceMeans> {
  private readonly shape: MeansShape;
  private readonly holdings: Holding[];
  private loaded: Promise<Loaded> | undefined;

  constructor(
    readonly options: GraphOptions,
    private readonly setting: Setting,
  ) {
    checkParties(options);
    this.holdings = holdingsOf(options, setting.space);
    this.shape = { dims: setting.space.dims, maxDevices: options.maxDevices };
  }

  /** Read once, when first needed. */
  networks(): Promise<Loaded> {
    return (this.loaded ??= loadNetworks(this.options, this.setting.readEdges!).then((networks) => {
      const known = new GraphFilter(networks.known, this.options);
      const extended =
        networks.extended === networks.known ? known : new GraphFilter(networks.extended, this.options);
      return { ...networks, filters: { known, extended } };
    }));
  }

  async prepare(maxUpdateBytes: number): Promise<void> {
    checkUpdateSize(this.options, await this.networks(), this.setting.space.measures.length, maxUpdateBytes);
  }

  open(): DeviceMeans {
    return new DeviceMeans(this.shape);
  }

  restore(snapshot: Uint8Array): DeviceMeans {
    return DeviceMeans.restore(snapshot, this.shape);
  }

  solve(summary: DeviceMeans, context: SolveContext): Promise<Solution> {
    return this.solveBy(summary, context, async (part, isSilent) => {
      if (isSilent) return 'No node of operator.edges has a reading in this window.';
      const [zones] = await playParties(this.holdings.length, part);
      return zones!;
    });
  }

  /** `confer` gets the parties together. `isSilent` says that this process has nothing to add. */
  async solveBy(
    summary: DeviceMeans,
    { random, memory }: SolveContext,
    confer: (part: Part, isSilent: boolean) => Promise<Outcome>,
  ): Promise<Solution> {
    const { options, setting } = this;
    const networks = await this.networks();
    const known = networks.known.nodes.length;
    const means = nodeMeansOf(summary, networks.extended, setting.space.dims);
    const blocks = this.holdings.map((holding) =>
      filteredBlock(
        centredRows(means, known, holding, options.standardise),
        holding.flat().length,
        networks.filters,
      ),
    );
    // Each party has draws of its own, so that a second attempt, and a simulation, repeat the first.
    const seed = random();
    const part: Part = async (team) => {
      const { self } = team.link;
      const block = blocks[blocks.length > 1 ? self : 0];
      const zones = await findZones(team, block, options, seededRandom(`${seed} ${self}`));
      return zones && { ...zones, ids: idsOf(zones.labels, networks.extended, memory) };
    };
    const outcome = await confer(
      part,
      means.weights.subarray(0, known).every((count) => count === 0),
    );
    if (typeof outcome === 'string') return { ...noZones(outcome, means), memory };
    return {
      ...describeZones(outcome, means, networks, options, setting.space),
      memory: remember(outcome.labels, outcome.ids, networks.extended, memory),
    };
  }
}
