// The per-reading loop of stochastic mean shift. operators/methods/mean-shift/method.ts describes the method.
// The clock counts readings. A kernel's activity is its expiry less the clock, so ageing costs nothing.
import { Kernel, KernelSet } from './kernel-set';
import { Vector } from './vector';

/** A step of 1/n would freeze a kernel short of its peak. */
const MAX_INERTIA: f64 = 200;
const LEASH_CHECK_MASK = 15;
const SWEEPS_PER_TRIAL = 8;
/** Accepted kernels hold the pane's tallies, so they match even once they have faded. */
const ANY_AGE = -Infinity;

@unmanaged
class Shifter {
  squaredRadius: f64;
  trialLength: f64;
  passActivity: f64;
  clock: f64;
  dictionary: KernelSet;
  trials: KernelSet;
}

/** Each of the two sets holds at most `maxKernels`. */
export function shiftCreate(
  dims: i32,
  radius: f64,
  trialLength: f64,
  passActivity: f64,
  maxKernels: i32,
  clock: f64,
): Shifter {
  const shifter = changetype<Shifter>(heap.alloc(offsetof<Shifter>()));
  shifter.squaredRadius = radius * radius;
  shifter.trialLength = trialLength;
  shifter.passActivity = passActivity;
  shifter.clock = clock;
  shifter.dictionary = KernelSet.create(dims, maxKernels);
  shifter.trials = KernelSet.create(dims, maxKernels);
  return shifter;
}

export function shiftDestroy(shifter: Shifter): void {
  shifter.dictionary.destroy();
  shifter.trials.destroy();
  heap.free(changetype<usize>(shifter));
}

export function shiftClock(shifter: Shifter): f64 {
  return shifter.clock;
}

export function shiftSet(shifter: Shifter, isAccepted: bool): KernelSet {
  return isAccepted ? shifter.dictionary : shifter.trials;
}

export function shiftSetSize(set: KernelSet): i32 {
  return set.size;
}

/** The rows, with room for `size`. After filling those of an empty set, call `shiftSetLink`. */
export function shiftSetRows(set: KernelSet, size: i32): usize {
  set.reserve(size);
  return set.rows;
}

export function shiftSetLink(set: KernelSet, size: i32): void {
  while (set.size < size) set.refresh(set.size++);
}

export function shiftInsert(shifter: Shifter, points: usize, count: i32): void {
  const dictionary = shifter.dictionary;
  const sweepEvery = <i32>shifter.trialLength / SWEEPS_PER_TRIAL + 1;
  let sinceSweep = <i32>(<i64>shifter.clock % sweepEvery);
  for (let row = 0; row < count; row++, points += (<usize>dictionary.dims) << 3) {
    const id = dictionary.nearest(points, shifter.squaredRadius, ANY_AGE);
    if (id < 0) {
      putOnTrial(shifter, points);
    } else {
      match(shifter, dictionary, id, points);
      if (dictionary.second >= 0) joinIfClose(shifter, id, dictionary.second);
    }
    shifter.clock += 1;
    if (++sinceSweep == sweepEvery) {
      sinceSweep = 0;
      dropExpiredTrials(shifter);
    }
  }
}

export function shiftMerge(shifter: Shifter, other: Shifter): void {
  const lead = shifter.clock - other.clock;
  for (let id = 0; id < other.dictionary.size; id++) accept(shifter, other.dictionary.at(id), lead);
  const trials = shifter.trials;
  for (let id = 0; id < other.trials.size; id++) {
    const guest = other.trials.at(id);
    if (joinNearest(shifter, shifter.dictionary, guest, lead)) continue;
    if (joinNearest(shifter, trials, guest, lead) || trials.size == trials.maxSize) continue;
    const slot = trials.append();
    trials.overwrite(slot, guest);
    trials.at(slot).expiry += lead;
  }
}

/** Moves a kernel towards a reading, and tallies the reading. */
function match(shifter: Shifter, set: KernelSet, id: i32, point: usize): void {
  const dims = set.dims;
  const kernel = set.at(id);
  const reference = kernel.reference(dims);
  if (kernel.count == 0) memory.copy(reference, point, (<usize>dims) << 3);
  kernel.count += 1;
  kernel.cost += Vector.squaredDistance(point, reference, dims);
  Vector.addOffset(kernel.sum(dims), point, reference, 1, dims);

  Vector.addOffset(kernel.centre, point, kernel.centre, 1 / (kernel.inertia + 1), dims);
  if (kernel.inertia < MAX_INERTIA) kernel.inertia += 1;
  if (((<i64>kernel.count) & LEASH_CHECK_MASK) == 0) pullBackIfStrayed(shifter, kernel, dims);
  set.refresh(id);

  const expiry = max(kernel.expiry, shifter.clock) + shifter.trialLength;
  kernel.expiry = min(expiry, shifter.clock + shifter.passActivity);
}

/** Sorted readings would drag a kernel, and its tally, from one cluster into the next. */
function pullBackIfStrayed(shifter: Shifter, kernel: Kernel, dims: i32): void {
  let distance: f64 = 0;
  for (let axis = 0; axis < dims; axis++) {
    const gap = meanAt(kernel, dims, axis) - Vector.at(kernel.centre, axis);
    distance += gap * gap;
  }
  if (distance <= shifter.squaredRadius) return;
  for (let axis = 0; axis < dims; axis++) Vector.set(kernel.centre, axis, meanAt(kernel, dims, axis));
}

function meanAt(kernel: Kernel, dims: i32, axis: i32): f64 {
  return Vector.at(kernel.reference(dims), axis) + Vector.at(kernel.sum(dims), axis) / kernel.count;
}

function putOnTrial(shifter: Shifter, point: usize): void {
  const trials = shifter.trials;
  let id = trials.nearest(point, shifter.squaredRadius, shifter.clock);
  if (id < 0) {
    if (trials.size == trials.maxSize) return;
    id = trials.append();
    memory.copy(trials.at(id).centre, point, (<usize>trials.dims) << 3);
  }
  match(shifter, trials, id, point);
  if (trials.at(id).expiry < shifter.clock + shifter.passActivity) return;
  accept(shifter, trials.at(id), 0);
  trials.remove(id);
}

function dropExpiredTrials(shifter: Shifter): void {
  const trials = shifter.trials;
  for (let id = trials.size - 1; id >= 0; id--) if (trials.at(id).expiry < shifter.clock) trials.remove(id);
}

/**
 * Takes a kernel whose clock is `lead` behind into the dictionary. When that is full, the kernel replaces
 * the lowest in rank and inherits the rank, as in Space-Saving, so that a latecomer can still establish itself.
 */
function accept(shifter: Shifter, guest: Kernel, lead: f64): void {
  const dictionary = shifter.dictionary;
  if (joinNearest(shifter, dictionary, guest, lead)) return;
  let slot = 0;
  let credit: f64 = 0;
  if (dictionary.size < dictionary.maxSize) {
    slot = dictionary.append();
  } else {
    credit = Infinity;
    for (let id = 0; id < dictionary.size; id++) {
      const rank = dictionary.at(id).credit + dictionary.at(id).count;
      if (rank >= credit) continue;
      credit = rank;
      slot = id;
    }
  }
  dictionary.overwrite(slot, guest);
  dictionary.at(slot).credit = credit;
  dictionary.at(slot).expiry += lead;
}

function joinIfClose(shifter: Shifter, id: i32, otherId: i32): void {
  const dictionary = shifter.dictionary;
  const other = dictionary.at(otherId);
  if (Vector.squaredDistance(dictionary.at(id).centre, other.centre, dictionary.dims) > shifter.squaredRadius)
    return;
  join(dictionary, id, other, 0);
  dictionary.remove(otherId);
}

function joinNearest(shifter: Shifter, set: KernelSet, guest: Kernel, lead: f64): bool {
  const id = set.nearest(guest.centre, shifter.squaredRadius, ANY_AGE);
  if (id >= 0) join(set, id, guest, lead);
  return id >= 0;
}

function join(set: KernelSet, id: i32, guest: Kernel, lead: f64): void {
  const dims = set.dims;
  const host = set.at(id);
  const pull = guest.inertia + guest.count;
  Vector.addOffset(host.centre, guest.centre, host.centre, pull / (pull + host.inertia + host.count), dims);
  set.refresh(id);
  host.inertia = min(host.inertia + guest.inertia, MAX_INERTIA);
  host.expiry = max(host.expiry, guest.expiry + lead);
  if (guest.count == 0) return;

  if (host.count == 0) memory.copy(host.reference(dims), guest.reference(dims), (<usize>dims) << 3);
  let cost = host.cost + guest.cost;
  for (let axis = 0; axis < dims; axis++) {
    const gap = Vector.at(guest.reference(dims), axis) - Vector.at(host.reference(dims), axis);
    const sum = Vector.at(guest.sum(dims), axis);
    cost += gap * (2 * sum + guest.count * gap);
    Vector.add(host.sum(dims), axis, sum + guest.count * gap);
  }
  host.cost = max(cost, 0);
  host.count += guest.count;
}
