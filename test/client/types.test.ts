// What a user's compiler and editor make of the built declarations.
import ts from 'typescript';
import { expect, test } from 'vitest';
import { projectPath } from '../../tools/project.js';

const HEAD = `import { createClusterer, definePipeline, type PipelineDefinition, runPipeline } from 'barycast';
const source = { file: 'a.csv' };
const rest = { source, features: ['x'] };\n`;

const REFUSED = [
  `definePipeline({ sorce: 1, features: 42 })`,
  `definePipeline({ source, features: 42, operator: { method: 'bico', k: 3 } })`,
  `definePipeline({ ...rest, operator: { method: 'bico', k: '3' } })`,
  `definePipeline({ ...rest, operator: { method: 'bico', k: 3, radius: 1 } })`,
  `definePipeline({ ...rest, operator: { method: 'mean-shift' } })`,
  `definePipeline({ ...rest, operator: { method: 'bico', k: 3 }, window: { evry: '1m' } })`,
  `definePipeline({ ...rest, operator: { method: 'bico', k: 3 }, sink: { format: 'xml' } })`,
  `definePipeline({ source, features: ['x', { nme: 'y' }], operator: { method: 'bico', k: 3 } })`,
  `definePipeline({ ...rest, operator: { method: 'own' }, groupby: 'site' })`,

  `definePipeline('pipeline.yaml')`,
  `createClusterer({ features: ['x'], operator: { method: 'bico', kk: 3 } })`,
  `createClusterer({ features: ['x'], operator: { method: 'ldp-mean', epsilon: 1 } })`,
  `runPipeline({ features: 42 }, [])`,
];

const TAKEN = [
  `definePipeline({ ...rest, operator: { method: 'bico', k: 3 } }, { folder: '.' })`,
  `definePipeline(JSON.parse('{}'))`,
  `definePipeline(JSON.parse('{}') as unknown)`,
  `definePipeline(JSON.parse('{}') as Record<string, unknown>)`,
  `definePipeline(JSON.parse('{}') as object)`,
  `definePipeline(JSON.parse('{}') as PipelineDefinition)`,
  `definePipeline({ ...(JSON.parse('{}') as Record<string, unknown>), name: 'a' })`,
  `definePipeline({ ...(JSON.parse('{}') as object), source })`,
  `definePipeline({ source, features: [] as unknown, operator: {} as Record<string, unknown> })`,
  `definePipeline({ ...rest, operator: { method: 'own', anything: 1 } })`,
  `definePipeline({ source, features: ['x'], operator: { method: 'bico', k: 3 } } as const)`,
  `{ const wide = { source, features: [{ name: 'x', type: 'angle', range: [0, 1] }, { name: 'y' }], operator: { method: 'bico', k: 3 }, sink: { format: 'avro' } }; definePipeline(wide); }`,
  `[JSON.parse('{}') as unknown].map((each) => definePipeline(each))`,
  `{ const define: (given: unknown) => object = definePipeline; }`,
  `createClusterer(JSON.parse('{}') as unknown)`,
  `{ interface Row { x: number } const use = (own: import('barycast').Clusterer, row: Row) => own.solve().then((model) => [own.learn(row), model.assign(row)]); }`,
  `runPipeline(definePipeline(JSON.parse('{}')), [])`,
  `runPipeline({ features: ['x'], operator: { method: 'bico', k: 3 } }, [])`,
];

const UNFINISHED = `definePipeline({ ...rest, operator: { method: 'mean-shift',  } })`;
const lines = [...REFUSED, ...TAKEN, UNFINISHED];
const [path, text] = [projectPath('user.ts'), `${HEAD}${lines.join(';\n')};`];
const read = (file) => (file === path ? text : ts.sys.readFile(file));
const service = ts.createLanguageService({
  ...ts.sys,
  useCaseSensitiveFileNames: () => true,
  getCompilationSettings: () => ({
    strict: true,
    module: ts.ModuleKind.NodeNext,
    target: ts.ScriptTarget.ES2022,
  }),
  getScriptFileNames: () => [path],
  getScriptVersion: () => '1',
  getScriptSnapshot: (file) => ts.ScriptSnapshot.fromString(read(file)),
  getDefaultLibFileName: ts.getDefaultLibFilePath,
  readFile: read,
});

test('the compiler refuses a wrong definition, and takes parsed JSON, wide types and own methods', () => {
  const wrong = service
    .getSemanticDiagnostics(path)
    .map(({ start }) => text.split('\n')[text.slice(0, start).split('\n').length - 1]);
  expect([...new Set(wrong)].map((line) => line.slice(0, -1))).toEqual([...REFUSED, UNFINISHED]);
});

test("an editor completes a method's own options", () => {
  const { entries } = service.getCompletionsAtPosition(path, text.lastIndexOf('  }') + 1, {});
  expect(entries.map(({ name }) => name).sort()).toEqual(['halfLife', 'minShare', 'radius']);
});
