// Three rings of 13 nodes, one for each cluster of the stream. A chord makes the degrees differ.
const RING = 13;
const nodeOf = (ring, place) => `d${ring * RING + (place % RING)}`;
const rings = [0, 1, 2].flatMap((ring) =>
  Array.from({ length: RING }, (_, place) => [nodeOf(ring, place), nodeOf(ring, place + 1)]),
);

/** Undoes what the suite does to its readings: an offset, or a turn of the compass. */
const plain = (value) => (value > 1e8 ? value - 1e9 : value > 180 ? value - 360 : value);

export default {
  operator: { method: 'graph', k: 3, edges: [...rings, ['d26', 'd30']], allowUnmasked: true },
  settings: { device: 'device' },
  fieldsOf: ({ x, y }, at) => ({ device: nodeOf(plain(y) > 8 ? 2 : Number(plain(x) > 6), at) }),
  otherValues: {
    k: 4,
    edges: rings,
    newEdges: [['new', 'd0']],
    smoothing: 1,
    filter: 'spectral',
    weighting: 'symmetric',
    selfLoops: true,
    standardise: false,
    parties: [{ name: 'a' }, { name: 'b' }],
    listing: 'packed',
    maxDevices: 10,
  },
  // These act only between parties, where test/operators/methods/graph-parties.test.ts tries them.
  neutralValues: { protocol: 'basic', localClusters: 4, refine: true, allowUnmasked: false },
};
