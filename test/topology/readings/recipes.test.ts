import { readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import protobuf from 'protobufjs';
import { expect, onTestFinished, test } from 'vitest';
import { TestDriver } from '../../../client/testing.js';
import { projectPath } from '../../../tools/project.js';
import { readingFields } from '../../../topology/pipeline/fields.js';
import { loadPipeline } from '../../../topology/pipeline/load.js';
import { tempFile } from '../../support/cli.js';
import { countOf } from '../../support/shaping.js';

const PARTITIONS = 2;
const recipes = readFileSync(projectPath('docs/recipes.md'), 'utf8').split('\n## ').slice(1);
const blockIn = (recipe, language) => new RegExp(`\`\`\`${language}\n([^]*?)\`\`\``).exec(recipe)?.[1];

const Payload = protobuf
  .parse(
    `
  message Payload { optional uint64 timestamp = 1; repeated Metric metrics = 2; }
  message Metric { optional string name = 1; optional uint64 alias = 2; optional uint32 datatype = 4; optional double double_value = 13; }
`,
  )
  .root.lookupType('Payload');

/** The page shows binary messages as JSON. */
function messageOf(text, { format, schema }) {
  if (format === 'sparkplug') return Payload.encode(Payload.fromObject(JSON.parse(text))).finish();
  return schema ? JSON.parse(text) : text;
}

test('there is a recipe for every format that a plant may have', () => {
  for (const named of [
    'format: influx',
    'format: senml',
    'format: sparkplug',
    'format: otlp',
    '.proto',
    'each:',
    'repartition:',
  ])
    expect(recipes.join()).toContain(named);
});

test.each(recipes.map((recipe) => [recipe.split('\n')[0], recipe]))(
  'the recipe "%s" gives its readings',
  async (_, recipe) => {
    // Scoring shows each reading as the method gets it.
    const path = tempFile('pipeline.yaml', `${blockIn(recipe, 'yaml')}score: { topic: scored }\n`);
    writeFileSync(join(dirname(path), 'reading.proto'), blockIn(recipe, 'proto') ?? '');
    const pipeline = await loadPipeline(path);
    const driver = new TestDriver(pipeline, { partitions: PARTITIONS, now: Date.UTC(2026, 0, 1, 0, 2) });
    onTestFinished(() => driver.dispose());
    for (const [at, line] of blockIn(recipe, 'text').trim().split('\n').entries()) {
      const [text, key] = line.split(' | ').reverse();
      const partition = pipeline.source.repartition ? at % PARTITIONS : 0;
      await driver.send([messageOf(text, pipeline.source)], { key, partition });
    }
    const updates = await driver.finish();

    const [names, , ...rows] = recipe.match(/^\|.*/gm).map((row) =>
      row
        .split('|')
        .slice(1, -1)
        .map((cell) => cell.trim()),
    );
    const fields = names.map((name) => (name === 'group' ? readingFields(pipeline).at(-1) : name));
    const shown = (value) => String(typeof value === 'number' ? Number(value.toPrecision(7)) : value);
    expect(driver.scored.map(({ reading }) => fields.map((field) => shown(reading[field])))).toEqual(rows);
    expect(countOf(updates)).toBe(rows.length);
    expect(driver.rejections.filter(({ reason }) => reason !== 'no-history')).toEqual([]);
  },
);
