// A machine that moves between modes by ramps, for the monitor's tests and benchmarks.
import { gaussian, type Random, seededRandom } from '../../operators/core/random.js';

export interface MachineOptions {
  readonly seed: string;
  readonly modes: number;
  readonly features: number;
  /** The least and the most readings of a stay in a mode, and of a ramp. */
  readonly stay?: readonly [number, number];
  readonly ramp?: readonly [number, number];
  /** How much of the noise is left at the next reading, and how much of it all features share. */
  readonly persistence?: number;
  readonly correlation?: number;
  /** Each feature follows a ramp at its own pace. */
  readonly isCurved?: boolean;
  /** The first mode has exact zeros in half of its features. */
  readonly stops?: boolean;
  /** The width of the box in which the centres lie, in standard deviations. */
  readonly width?: number;
}

export class Machine {
  readonly centres: number[][] = [];
  readonly spreads: number[][];
  /** The mode that it is in or is going to, and for how many readings it has been there. Negative on a ramp. */
  mode = 0;
  stayed = 0;
  /** Added to one feature in one mode, in standard deviations. */
  fault: { mode: number; feature: number; size: number } | undefined;
  private from = 0;
  private rampLength = 0;
  private stayLength: number;
  /** Every mode is visited once before any is visited again. */
  private itinerary: number[] = [];
  private readonly noise: number[];
  private readonly random: Random;

  constructor(private readonly options: MachineOptions) {
    const { seed, modes, features, stops, width = 30 } = options;
    const random = (this.random = seededRandom(seed));
    const units = Array.from({ length: features }, () => 10 ** (4 * random() - 2));
    const places: number[][] = [];
    while (places.length < modes) {
      const place = units.map(() => width * random());
      if (places.every((other) => Math.hypot(...place.map((value, at) => value - other[at])) > 12))
        places.push(place);
    }
    const isZero = (mode: number, feature: number): boolean =>
      Boolean(stops) && mode === 0 && feature % 2 === 0;
    this.centres = places.map((place, mode) =>
      place.map((value, at) => (isZero(mode, at) ? 0 : (20 + value) * units[at])),
    );
    this.spreads = places.map((_, mode) =>
      units.map((unit, at) => (isZero(mode, at) ? 0 : unit * (0.7 + 0.6 * random()))),
    );
    this.noise = units.map(() => gaussian(random));
    this.stayLength = this.draw(options.stay ?? [100, 400]);
  }

  private draw([least, most]: readonly [number, number]): number {
    return least + Math.floor((most - least + 1) * this.random());
  }

  private moveOn(): void {
    const { modes, stay = [100, 400], ramp = [10, 40] } = this.options;
    if (this.itinerary.length === 0)
      this.itinerary = [...Array(modes).keys()].filter((mode) => mode !== this.mode);
    [this.from, this.mode] = [
      this.mode,
      this.itinerary.splice(this.draw([0, this.itinerary.length - 1]), 1)[0],
    ];
    [this.rampLength, this.stayLength] = [this.draw(ramp), this.draw(stay)];
    this.stayed = -this.rampLength;
  }

  next(): number[] {
    const { random, noise, fault } = this;
    const { modes, persistence = 0, correlation = 0, isCurved } = this.options;
    if (++this.stayed > this.stayLength && modes > 1) this.moveOn();
    const done = this.stayed > 0 ? 1 : 1 + (this.stayed - 0.5) / (this.rampLength + 1);
    const common = Math.sqrt(correlation) * gaussian(random);
    return noise.map((before, at) => {
      const fresh = common + Math.sqrt(1 - correlation) * gaussian(random);
      noise[at] = persistence * before + Math.sqrt(1 - persistence ** 2) * fresh;
      const share = isCurved ? 1 - (1 - done) ** (1 + (at % 4)) : done;
      const blend = (values: number[][]): number =>
        (1 - share) * values[this.from][at] + share * values[this.mode][at];
      const shift = fault?.mode === this.mode && fault.feature === at && this.stayed > 0 ? fault.size : 0;
      return blend(this.centres) + blend(this.spreads) * (noise[at] + shift);
    });
  }
}
