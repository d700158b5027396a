import { cellValue } from '../../privacy/estimators/piecewise-estimates.js';
import { CERTAIN, type Coins } from '../../privacy/noise/coins.js';
import { defineMechanism, type Randomiser } from '../../privacy/randomisers/mechanism.js';
import { epsilonOfPiecewise, samplePiecewise } from '../../privacy/randomisers/piecewise.js';
import {
  type LocationParameters,
  type Pair,
  parametersSchema,
  type Region,
  reportBytesOf,
  reportOf,
  SEQUENCE_AT,
  SPENT_AT,
  SPENT_PARTS,
} from './parameters.js';
import { fromPolar, toPolar } from './polar.js';

/** What a tracked device keeps: all of it has been sent already, and none is a true position. */
const [PSEUDONYM, SENT, SPENT, LAST_OUTPUT, TRACK_LENGTH] = [0, 2, 3, 4, 6];

type Axes = LocationParameters['axes'];

const middleOf = (axes: Axes, cells: Pair): Pair => [
  cellValue(axes[0], cells[0]),
  cellValue(axes[1], cells[1]),
];

function drawCells(axes: Axes, region: Region | undefined, point: Float64Array, coins: Coins): Pair {
  const values = region ? toPolar(region, point) : point;
  return [samplePiecewise(axes[0], values[0], coins), samplePiecewise(axes[1], values[1], coins)];
}

/** A report's randomised position in the unit box, from its cells and public figures alone. */
export function positionOfCells({ axes, region }: LocationParameters, cells: Pair): Pair {
  return region && !region.isChained ? fromPolar(region, middleOf(axes, cells)) : middleOf(axes, cells);
}

/** Nobody else could follow the chain after a lost report, so the device decodes, and sends the position's cells. */
function drawChained(
  axes: Axes,
  region: Region,
  track: Float64Array,
  point: Float64Array,
  coins: Coins,
): Pair {
  const reference: Pair =
    track[LAST_OUTPUT] > 0 ? [track[LAST_OUTPUT], track[LAST_OUTPUT + 1]] : region.reference;
  const moved = { ...region, reference };
  const position = fromPolar(moved, middleOf(axes, drawCells(axes, moved, point, coins)));
  const cells = axes.map((shape, axis) =>
    Math.min(shape.cells - 1, Math.floor(position[axis] * shape.cells)),
  ) as Pair;
  track.set(middleOf(axes, cells), LAST_OUTPUT);
  return cells;
}

export function locationRandomiser(parameters: LocationParameters): Randomiser {
  const { axes, region, maxTracks } = parameters;
  const epsilon = epsilonOfPiecewise(axes[0]) + epsilonOfPiecewise(axes[1]);
  const common = { dims: 2, reportBytes: reportBytesOf(parameters), epsilon, kind: 'any' } as const;
  if (!maxTracks)
    return {
      ...common,
      randomise: (point, coins) => reportOf(parameters, drawCells(axes, region, point, coins)),
    };

  const extend = (track: Float64Array, point: Float64Array, coins: Coins): Uint8Array => {
    if (track[SENT] === 0) track.set([coins.word(), coins.word()], PSEUDONYM);
    track[SPENT] = Math.min(CERTAIN - 1, track[SPENT] + Math.ceil(epsilon * SPENT_PARTS));
    const report = reportOf(
      parameters,
      region?.isChained
        ? drawChained(axes, region, track, point, coins)
        : drawCells(axes, region, point, coins),
    );
    const view = new DataView(report.buffer);
    view.setUint32(0, track[PSEUDONYM], true);
    view.setUint32(4, track[PSEUDONYM + 1], true);
    view.setUint32(SEQUENCE_AT, track[SENT]++, true);
    view.setUint32(SPENT_AT, track[SPENT], true);
    return report;
  };
  return {
    ...common,
    namesDevice: true,
    randomise: (point, coins) => extend(new Float64Array(TRACK_LENGTH), point, coins),
    residual: { length: TRACK_LENGTH, randomise: extend },
  };
}

export const ldpLocationMechanism = defineMechanism(parametersSchema, locationRandomiser);
