import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { entryIn } from '../../../common/maps.js';
import { sumBy } from '../../../common/sum-by.js';
import { definePipeline } from '../../../topology/pipeline/define.js';
import { learnFrom } from '../../../topology/tooling/learn.js';
import { printTable, scratchPath, type Suite } from '../../measure/harness.js';
import { eventsOfFile } from '../../rigs/monitor-rig.js';

const FILES = ['datatraining.txt', 'datatest.txt', 'datatest2.txt'];
const KEYS = { features: ['Temperature', 'Humidity', 'Light', 'CO2', 'HumidityRatio'], time: 'date' };

/** The percentage of rows whose label is the commonest in their mode. */
function purityOf(labels: readonly boolean[], modes: readonly unknown[]): string {
  const counts = new Map<unknown, number[]>();
  labels.forEach((label, row) => entryIn(counts, modes[row], () => [0, 0])[Number(label)]++);
  return ((100 * sumBy([...counts.values()], (pair) => Math.max(...pair))) / labels.length).toFixed(1);
}

export const suite: Suite = {
  title: "how the monitor's modes match the label of the Occupancy files",
  needsData: true,
  async run({ dataFolder }) {
    const [baseline, rows] = [scratchPath('occupancy.json'), [] as (string | number)[][]];
    const sourceOf = (name: string): { file: string } => ({
      file: join(dataFolder!, 'sensors/occupancy', name),
    });
    for (const [learned, watched] of [
      ...FILES.map((name) => [name, name]),
      ...FILES.slice(1).map((name) => [FILES[0], name]),
    ]) {
      const { text, modes: found } = await learnFrom(
        definePipeline({ ...KEYS, source: sourceOf(learned), monitor: {} }),
      );
      writeFileSync(baseline, text);
      const source = sourceOf(watched);
      const labels = readFileSync(source.file, 'utf8')
        .trim()
        .split('\n')
        .slice(1)
        .map((line) => line.trim().endsWith('1'));
      const events = await eventsOfFile({ ...KEYS, source, monitor: { baseline } });
      const modes = labels.map((): number | null => null);
      for (const { type, mode, reading } of events)
        if (type === 'mode-changed') modes.fill(mode, reading - 1);
      const alerts = events.filter(({ type }) => type === 'alert-raised').length;
      rows.push([learned, watched, found.length, purityOf(labels, modes), purityOf(labels, []), alerts]);
    }
    printTable(
      ['learned from', 'watched', 'modes', '% right by mode', '% right by guessing', 'alerts'],
      rows,
    );
  },
};
