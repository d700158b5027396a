// Cuts a first guess into more pieces, and joins those that no valley parts. The cuts are planes, since a convex
// part of one blob shows no valley, while two of its many k-means cells can.
import { entryIn } from '../../../../common/maps.js';
import type { Random } from '../../random.js';
import { type Group, joined, meansOf } from './group.js';
import { halve } from './halve.js';
import type { Judge } from './judge.js';

/** A piece is tried against this many of its nearest. */
const NEIGHBOURS = 3;
/** A few readings this many radii from the rest are left out, so that they bend no line. */
const STRAY_RADII = 4;
/** A group may be a splinter of its neighbour if this many times its readings are nearest to its mean. */
const SPLINTER_GROWTH = 1.1;
/** The largest share of the readings that can be background noise. */
const MOST_BACKGROUND = 0.06;

type Cuts = Map<Group, Group[]>;

/** The clusters in the `guessed` groups, without their strays. */
export function findGroups(guessed: Group[], cutCount: number, judge: Judge, random: Random): Group[] {
  const cuts = cutUp(guessed, cutCount, 2 * judge.leastSize, random);
  const pieces = guessed.flatMap((group) => piecesOf(group, cuts, judge));
  const groups = joinNeighbours(pieces, judge);
  return joinSplinters(
    groups.filter((group) => !isBackground(group, groups)),
    judge,
  );
}

/** Outliers on all sides can gather in a thin group that is wide enough to hold a real cluster. */
function isBackground(group: Group, groups: readonly Group[]): boolean {
  const { size, radius } = group;
  return (
    size < MOST_BACKGROUND * groups.reduce((sum, other) => sum + other.size, 0) &&
    groups.some(
      (other) => other.size > size && STRAY_RADII * other.radius < radius && group.distanceTo(other) < radius,
    )
  );
}

/** Always halves the costliest piece. */
function cutUp(groups: Group[], cutCount: number, leastSize: number, random: Random): Cuts {
  const cuts: Cuts = new Map();
  const open = [...groups];
  while (cuts.size < cutCount && open.length > 0) {
    const costliest = open.reduce((best, { cost }, at) => (cost > open[best].cost ? at : best), 0);
    const [piece] = open.splice(costliest, 1);
    const halves = piece.size >= leastSize ? halve(piece, random) : undefined;
    if (!halves) continue;
    cuts.set(piece, halves);
    open.push(...halves);
  }
  return cuts;
}

/** Undoes each cut with no valley in it or below it. Many clusters side by side can hide each other's. */
function piecesOf(group: Group, cuts: Cuts, judge: Judge): Group[] {
  const halves = cuts.get(group);
  if (!halves) return [group];
  const pieces = halves.flatMap((half) => piecesOf(half, cuts, judge));
  const [a, b] = pieces;
  if (pieces.length > 2 || judge.areApart(a, b, false)) return pieces;
  return [hostOfStrays(a, b, judge) ?? (a.size + b.size === group.size ? group : joined([a, b]))];
}

/** One of the groups, if the other is a few readings far from it. */
function hostOfStrays(a: Group, b: Group, { leastSize }: Judge): Group | undefined {
  const [small, large] = a.size < b.size ? [a, b] : [b, a];
  const isFar = small.distanceTo(large) > STRAY_RADII * large.radius;
  return small.size < leastSize && large.size >= leastSize && isFar ? large : undefined;
}

/** Nearest pair first. */
function joinNeighbours(pieces: Group[], judge: Judge): Group[] {
  let groups = pieces;
  const tried = new Map<Group, Set<Group>>();
  for (;;) {
    const pair = groups
      .flatMap((a) => a.nearestOf(groups, NEIGHBOURS).map((b) => ({ a, b, distance: a.distanceTo(b) })))
      .sort((x, y) => x.distance - y.distance)
      .find(({ a, b }) => {
        if (tried.get(a)?.has(b) || tried.get(b)?.has(a)) return false;
        entryIn(tried, a, () => new Set()).add(b);
        return !judge.areApart(a, b, true);
      });
    if (!pair) return groups;
    const { a, b } = pair;
    groups = [
      ...groups.filter((group) => group !== a && group !== b),
      hostOfStrays(a, b, judge) ?? joined([a, b]),
    ];
  }
}

/** Cuts can leave the edge of a cluster with a gap behind it. The gap closes when each reading goes to its nearest mean. */
function joinSplinters(groups: Group[], judge: Judge): Group[] {
  if (groups.length === 1) return groups;
  const cells = joined(groups).partedBy(meansOf(groups));
  const kept = [...cells];
  const splinters = new Set<Group>();
  cells.forEach((cell, at) => {
    if (cells.length < groups.length || cell.size < SPLINTER_GROWTH * groups[at].size) return;
    const [nearest] = cell.nearestOf(kept, 1);
    if (!nearest || judge.areApart(cell, nearest, true)) return;
    kept.splice(kept.indexOf(cell), 1);
    splinters.add(groups[at]);
  });
  const hosts = groups.filter((group) => !splinters.has(group));
  return hosts.map((host) => {
    const own = [...splinters].filter((splinter) => splinter.nearestOf(hosts, 1)[0] === host);
    return own.length > 0 ? joined([host, ...own]) : host;
  });
}
