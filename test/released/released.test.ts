// Whatever a release has offered stays. PIN_RELEASED=1 adds what is new to the lists, and never takes a line out.
import { readFileSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { projectPath } from '../../tools/project.js';
import { generatedFiles } from '../../tools/schemas/generated-files.js';
import { SURFACES } from './surface.js';

test.each(Object.entries(SURFACES))('no released line of %s is gone', async (name, list) => {
  const path = projectPath(`test/released/${name}.txt`);
  const released = readFileSync(path, 'utf8').split('\n').filter(Boolean);
  const offered = new Set(await list());
  if (process.env.PIN_RELEASED)
    writeFileSync(path, `${[...new Set([...released, ...offered])].sort().join('\n')}\n`);
  expect(released).not.toEqual([]);
  expect(released.filter((line) => !offered.has(line))).toEqual([]);
});

// The keys above are read from these files, so they must be current.
test.each(Object.entries(generatedFiles()))('%s is as "npm run schemas" writes it', (path, content) => {
  expect(readFileSync(projectPath(path), 'utf8')).toBe(content);
});
