import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { Linter } from 'eslint';
import typescript from 'typescript-eslint';
import { expect, test } from 'vitest';
import { noCycles } from '../../tools/lint/no-cycles.js';
import { tempFile } from '../support/cli.js';

function lint(files) {
  const cwd = dirname(tempFile('package.json', '{}'));
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(cwd, 'src', name)), { recursive: true });
    writeFileSync(join(cwd, 'src', name), text);
  }
  const config = {
    files: ['**/*.ts'],
    languageOptions: { parser: typescript.parser },
    plugins: { own: { rules: { cycles: noCycles(['src']) } } },
    rules: { 'own/cycles': 'error' },
  };
  return Object.entries(files).flatMap(([name, text]) =>
    new Linter({ cwd }).verify(text, config, join(cwd, 'src', name)).map(({ message }) => message),
  );
}

test.each([
  [
    'two files',
    { 'a.ts': "import './b.js';", 'b.ts': "export {\n a,\n} from './a.js';" },
    'src/a.ts -> src/b.ts -> src/a.ts',
  ],
  [
    'three folders, though no file is in a cycle',
    {
      'a/1.ts': "import { b } from '../b/2.js';",
      'b/1.ts': "import type { C } from '../c/2.js';",
      'c/deep/1.ts': "await import('../../a/2.js');",
    },
    'src/a -> src/b -> src/c -> src/a',
  ],
])('finds a cycle of %s', (_, files, cycle) => {
  expect(lint(files)[0]).toBe(`Imports must point one way: ${cycle}.`);
});

test("lets imports point one way, and the files of one folder name each other's types", () => {
  const files = {
    'a/1.ts': "import './2.js';\nimport '../b/1.js';",
    'a/2.ts': "import type { A } from './1.js';",
    'b/1.ts': '',
  };
  expect(lint(files)).toEqual([]);
});
