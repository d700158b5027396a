import { circleModel, lineModel } from '../../privacy/estimators/fleet-mean.js';
import type { LocationParameters } from './parameters.js';

/** A typical reach from the reference to the boundary. */
const HALF_SIDE = 0.5;

/**
 * How far noise moves the mean position of `devices` devices in one place, in range widths. A hot spot of
 * that weight is off by at least about this much, and by more when it must be told from others.
 */
export function predictedMiss({ axes, region }: LocationParameters, devices: number): number {
  const [first, second] = axes.map((shape) => {
    if (shape.placement !== 'circular') return lineModel(shape).base * (region ? HALF_SIDE ** 2 : 1);
    return circleModel(shape).base * (region ? (HALF_SIDE / 2) ** 2 : 1 / (2 * Math.PI) ** 2);
  });
  return Math.sqrt((first + second) / devices);
}
