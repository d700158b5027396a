import { Model } from '../../client/subscriber.js';
import { MINUTE, stream } from './readings.js';

/** Site a reports in every minute, b only in some, and c starts late. Nobody reports in minutes 6 and 7. */
export function siteReadings(minutes, perMinute) {
  return stream({ minutes, perMinute }).flatMap(({ x, y, t }, at) => {
    const minute = Math.floor(at / perMinute);
    const site = at % 5 === 1 && minute % 4 === 0 ? 'b' : at % 5 === 2 && minute > 2 ? 'c' : 'a';
    return minute === 6 || minute === 7 ? [] : [{ x, y, t, site }];
  });
}

const byReading = (a, b) => a.t - b.t || a.x - b.x;

export const labelsOf = (scored) =>
  scored
    .map(({ reading: { t, x }, cluster, score, sequence }) => ({
      t: Number(new Date(t)),
      x,
      cluster,
      score,
      sequence,
    }))
    .sort(byReading);

/** The labels that the readings must get, worked out from all updates after the event. */
export function labelsBy(updates, readings) {
  const endOf = ({ window }) => Date.parse(window.end);
  const models = updates
    .toSorted((a, b) => endOf(a) - endOf(b) || a.sequence - b.sequence)
    .map((update) => ({ group: update.group, endMs: endOf(update), model: new Model(update) }));
  return readings
    .map((reading) => {
      const { t, x, site = null } = reading;
      const { model } =
        models.findLast(({ group, endMs }) => group === site && endMs <= t - (t % MINUTE)) ?? {};
      const { id = null, score = null } = model?.assign(reading) ?? {};
      return { t, x, cluster: id, score, sequence: model?.update.sequence ?? null };
    })
    .sort(byReading);
}
