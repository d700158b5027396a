import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { printTable, runPythonPeer, type Suite } from '../../measure/harness.js';
import { eventsOfFile } from '../../rigs/monitor-rig.js';

const FOLDERS = ['valve1', 'valve2', 'other'];
const LEARNED = 400;
const PEERS = ['numpy==1.26.4', 'river==0.22.0', 'scikit-learn'];

interface Recording {
  readonly folder: string;
  readonly path: string;
  readonly features: string[];
  /** For each row after those that are learned from. */
  readonly isFaulty: boolean[];
}

function recordingOf(folder: string, path: string): Recording {
  const [header, ...rows] = readFileSync(path, 'utf8')
    .trim()
    .split(/\r?\n/)
    .map((line) => line.split(';'));
  return {
    folder,
    path,
    features: header.slice(1, 9),
    isFaulty: rows.slice(LEARNED).map((row) => Number(row[9]) === 1),
  };
}

/** A row counts from its alert's raising until its clearing. */
async function alarmsOf({ path, features, isFaulty }: Recording): Promise<boolean[]> {
  const alarms = isFaulty.map(() => false);
  for (const { type, reading } of await eventsOfFile({
    source: { file: path },
    features,
    time: 'datetime',
    monitor: { learn: LEARNED },
  }))
    if (type.startsWith('alert')) alarms.fill(type === 'alert-raised', reading - 1 - LEARNED);
  return alarms;
}

function figuresOf(
  recordings: readonly Recording[],
  alarms: readonly boolean[][],
  folder?: string,
): (string | number)[] {
  let [hits, misses, falses, quiets, alerts] = [0, 0, 0, 0, 0];
  recordings.forEach((recording, at) => {
    if ((folder ?? recording.folder) !== recording.folder) return;
    alarms[at].forEach((isAlarmed, row) => {
      if (recording.isFaulty[row]) [hits, misses] = [hits + Number(isAlarmed), misses + Number(!isAlarmed)];
      else [falses, quiets] = [falses + Number(isAlarmed), quiets + Number(!isAlarmed)];
      if (isAlarmed && !alarms[at][row - 1]) alerts++;
    });
  });
  const percent = (part: number, rest: number): string => ((100 * part) / (part + rest)).toFixed(1);
  return [
    ((2 * hits) / (2 * hits + misses + falses)).toFixed(3),
    percent(falses, quiets),
    percent(misses, hits),
    alerts,
  ];
}

/** A peer gets the threshold with the best F1 that keeps to the leaderboard's false alarms. */
const bestOf = (tried: (string | number)[][]): (string | number)[] =>
  tried
    .filter(([, falses]) => Number(falses) <= 13.55)
    .reduce((a, b) => (Number(b[0]) > Number(a[0]) ? b : a));

export const suite: Suite = {
  title: `the monitor on SKAB's 34 pump recordings, with learn: ${LEARNED}`,
  needsData: true,
  async run({ dataFolder }) {
    const recordings = FOLDERS.flatMap((folder) => {
      const path = join(dataFolder!, 'sensors/skab', folder);
      return readdirSync(path).map((file) => recordingOf(folder, join(path, file)));
    });
    const ours: boolean[][] = [];
    for (const recording of recordings) ours.push(await alarmsOf(recording));
    const paths = recordings.map(({ path }) => path);
    const peers = runPythonPeer<Record<string, boolean[][][]>>('skab_detectors.py', PEERS, [
      LEARNED,
      ...paths,
    ]);
    printTable(
      ['detector', 'F1', 'false alarms, %', 'missed, %', 'alerts'],
      [
        ['the monitor', ...figuresOf(recordings, ours)],
        ...FOLDERS.map((folder) => [`  on ${folder}`, ...figuresOf(recordings, ours, folder)]),
        ["the leaderboard's best, as published", '0.78', '13.55', '28.0', ''],
        ...Object.entries(peers).map(([name, tried]) => [
          name,
          ...bestOf(tried.map((alarms) => figuresOf(recordings, alarms))),
        ]),
        [
          'always alarmed',
          ...figuresOf(
            recordings,
            ours.map((rows) => rows.map(() => true)),
          ),
        ],
      ],
    );
  },
};
