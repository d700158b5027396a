// npm run bench -- [--data <folder>] [suite ...]
import { existsSync, readdirSync } from 'node:fs';
import { cpus } from 'node:os';
import { basename } from 'node:path';
import { parseArgs } from 'node:util';
import type { Suite } from './measure/harness.js';

const { values, positionals } = parseArgs({ options: { data: { type: 'string' } }, allowPositionals: true });
const folder = new URL('suites/', import.meta.url);
const files = readdirSync(folder, { recursive: true, encoding: 'utf8' }).filter((file) =>
  file.endsWith('.js'),
);
const suites = new Map(files.sort().map((file) => [basename(file, '.js'), new URL(file, folder)]));
const known = [...suites.keys()];
// A bare folder is taken as the data too.
const dataFolder = values.data ?? positionals.find((name) => !known.includes(name) && existsSync(name));
const names = positionals.filter((name) => name !== dataFolder);
if (names.some((name) => !known.includes(name)) || (dataFolder && !existsSync(dataFolder))) {
  console.error(`Usage: npm run bench -- [--data <existing folder>] [${known.join(' | ')}]...`);
  process.exit(2);
}

console.log(`${cpus().length} cores of ${cpus()[0].model}, Node ${process.version}\n`);
for (const name of names.length > 0 ? names : known) {
  const { suite } = (await import(suites.get(name)!.href)) as { suite: Suite };
  console.log(`## ${name}: ${suite.title}`);
  if (suite.needsData && !dataFolder) console.log('Skipped: needs --data <folder>.\n');
  else if (suite.isLong && names.length === 0) console.log('Skipped: runs only when named.\n');
  else await suite.run({ dataFolder });
}
