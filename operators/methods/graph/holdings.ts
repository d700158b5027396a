// Which party holds which features, and whether the parties may work together at all.
import { refuse } from '../../../common/errors.js';
import { suggestion } from '../../../common/suggest.js';
import { Space } from '../../core/geometry/space.js';
import type { GraphOptions } from './options.js';

/** For each feature that a party holds, its coordinates: two for an angle, and three for a position. */
export type Holding = number[][];

/** Parties with keys each run their own process. Others are simulated. */
export function hasKeys({ parties = [] }: GraphOptions): boolean {
  return parties.some((party) => party.publicKey);
}

export function checkParties(options: GraphOptions): void {
  const { parties, protocol, allowUnmasked } = options;
  if (!parties) return;
  for (const key of ['name', 'publicKey'] as const) {
    const given = parties.flatMap((party) => party[key] ?? []);
    const twice = given.find((value, at) => given.indexOf(value) !== at);
    if (twice) refuse(`operator.parties has the ${key} ${twice} twice.`);
  }
  if (hasKeys(options) && parties.some(({ publicKey, features }) => !publicKey || features)) {
    refuse(
      'operator.parties must give every party a publicKey and no features, to run apart, or none a publicKey, to simulate.',
    );
  }
  if (!allowUnmasked && (parties.length === 2 || protocol === 'tree')) {
    refuse(
      `operator.allowUnmasked must be true for ${parties.length === 2 ? 'two parties' : 'the tree protocol, which begins in pairs'}: ` +
        "no mask can hide one of two terms, so one party sees the other's distances. See docs/methods/graph.md.",
    );
  }
}

/** One holding for each party that this process plays. */
export function holdingsOf(options: GraphOptions, { measures, labels }: Space): Holding[] {
  const features: { names: string[]; axes: number[] }[] = [];
  let dims = 0;
  measures.forEach((measure, at) => {
    if (measure.type === 'lon') return void features.at(-1)!.names.push(labels[at].name);
    const axes = Array.from({ length: new Space([measure]).dims }, () => dims++);
    features.push({ names: [labels[at].name], axes });
  });
  const { parties } = options;
  if (!parties || hasKeys(options)) return [features.map(({ axes }) => axes)];

  const listed = parties.map((party) => (party.features ?? []).map(String));
  const known = labels.map(({ name }) => name);
  const stray = listed.flat().find((name) => !known.includes(name));
  if (stray)
    refuse(`operator.parties names "${stray}", which is not in features.${suggestion(stray, known)}`);
  const owners = features.map(({ names }, at) => {
    if (listed.flat().length === 0) return Math.floor((at * parties.length) / features.length);
    const holders = [...listed.keys()].filter((party) => names.some((name) => listed[party].includes(name)));
    if (holders.length !== 1)
      refuse(
        `operator.parties gives "${names.join('/')}" to ${holders.length} parties, and it must go to one.`,
      );
    return holders[0];
  });
  return parties.map(({ name }, party) => {
    if (!owners.includes(party)) refuse(`operator.parties leaves ${name} without a feature.`);
    return features.filter((_, at) => owners[at] === party).map(({ axes }) => axes);
  });
}
