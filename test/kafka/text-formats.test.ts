import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { readRecords } from '../../tools/topic-access.js';
import { cli, jsonLines, tempFile } from '../support/cli.js';
import { fixturePath } from '../support/formats.js';
import { KafkaPipeline, useKafka } from '../support/kafka.js';

const shared = useKafka();

test.each([
  ['influx', 'line-protocol/in.txt', ['temp', 'rh'], '', [26, 51]],
  ['senml', 'senml/in.jsonl', ['temp', 'pressure'], 'dev1', [26, 1000.5]],
])(
  'send passes on the lines of a file in %s as they are, and run reads them',
  async (format, name, features, key, mean) => {
    const pipeline = await KafkaPipeline.create(shared);
    pipeline.edit({
      source: { topic: pipeline.topic, format },
      features,
      time: undefined,
      window: { every: '1h' },
      operator: { method: 'bico', k: 1 },
    });
    const path = fixturePath(`cases/${name}`);
    expect(await cli(['send', pipeline.path, path])).toMatchObject({ code: 0 });
    const lines = readFileSync(path, 'utf8').trim().split('\n');
    const records = await readRecords(shared.kafka, pipeline.topic);
    expect(records.map((record) => `${record.key ?? ''} ${record.value}`).sort()).toEqual(
      lines.map((line) => `${key} ${line}`).sort(),
    );

    // A table is written in the format. Its row is the mean, so it changes only the count.
    const table = `device,time,${features.join()}\ndev1,2024-05-13T10:30:00Z,${mean.join()}\n`;
    expect(await cli(['send', pipeline.path, tempFile('more.csv', table)])).toMatchObject({ code: 0 });
    expect(jsonLines((await pipeline.runToEnd()).stdout)).toMatchObject([
      {
        window: { start: '2024-05-13T10:00:00.000Z' },
        count: 13,
        centroids: [{ position: mean.map((value) => expect.closeTo(value, 5)) }],
      },
    ]);
  },
);
