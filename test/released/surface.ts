// What a user's programs and files can depend on, as one line for each thing.
import { readFileSync } from 'node:fs';
import ts from 'typescript';
import { projectPath } from '../../tools/project.js';
import { Telemetry } from '../../topology/kafka/engine/telemetry.js';
import { cli } from '../support/cli.js';

const readJson = (path) => JSON.parse(readFileSync(projectPath(path), 'utf8'));

function membersOf(checker, symbol) {
  const declared = symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;
  if (!(declared.flags & ts.SymbolFlags.Type)) return [];
  const type = checker.getDeclaredTypeOfSymbol(declared);
  if (type.isUnion() && type.types.every((each) => each.isStringLiteral()))
    return type.types.map(({ value }) => ` = ${value}`);
  const isOurs = (node) =>
    !node.getSourceFile().fileName.includes('node_modules') &&
    !(ts.getCombinedModifierFlags(node) & ts.ModifierFlags.Private);
  return checker
    .getPropertiesOfType(type)
    .filter(({ name, declarations = [] }) => !name.startsWith('__@') && declarations.some(isOurs))
    .map(({ name }) => `.${name}`);
}

/** The values that each built entry point gives, and its types with their members. */
async function exported() {
  const entries = Object.entries(readJson('package.json').exports);
  const modules = entries.filter(([, target]) => target.types);
  const program = ts.createProgram(
    modules.map(([, { types }]) => projectPath(types)),
    { module: ts.ModuleKind.NodeNext, strict: true, types: [] },
  );
  const checker = program.getTypeChecker();
  const lines = entries.map(([path]) => `barycast${path.slice(1)}`);
  for (const [path, target] of modules) {
    const values = await import(projectPath(target.default));
    const file = checker.getSymbolAtLocation(program.getSourceFile(projectPath(target.types)));
    for (const symbol of checker.getExportsOfModule(file)) {
      const line = `barycast${path.slice(1)} ${symbol.name in values ? 'value' : 'type'} ${symbol.name}`;
      lines.push(line, ...membersOf(checker, symbol).map((member) => line + member));
    }
  }
  return lines;
}

/** From the help that the built command prints. */
async function commands(words = []) {
  const { stdout } = await cli([...words, '--help']);
  const itemsOf = (text = '') =>
    (text.match(/^ {2}\S.*(\n {3}.*)*/gm) ?? []).map((item) => item.trim().replace(/\s+/g, ' '));
  const name = ['barycast', ...words].join(' ');
  const flags = itemsOf(stdout)
    .filter((item) => item.startsWith('-'))
    .flatMap((item) => {
      const spellings = /^(-[\w-]+(, )?)+/.exec(item)[0].split(', ');
      const choices = /choices: ("[^"]+"(, )?)+/.exec(item)?.[0].match(/(?<=[:,] ")[^"]+/g) ?? [];
      return [...spellings, ...choices.map((choice) => `${spellings.at(-1)} ${choice}`)];
    });
  const inner = itemsOf(stdout.split('\nCommands:\n')[1]).map((item) => item.split(' ')[0]);
  const below = inner.filter((word) => word !== 'help').map((word) => commands([...words, word]));
  return [name, ...flags.map((flag) => `${name} ${flag}`), ...(await Promise.all(below)).flat()];
}

/** Every key of a JSON Schema, and every keyword that a key takes. A method's options go by its name. */
function keysOf(schema, path = '') {
  const method = schema.properties?.method?.const;
  const own = method ? `${path}(${method})` : path;
  const within = (inner, step) => (typeof inner === 'object' ? keysOf(inner, own + step) : []);
  return [
    own,
    ...(schema.enum ?? ('const' in schema ? [schema.const] : [])).map((word) => `${own} = ${word}`),
    ...[...(schema.anyOf ?? []), ...(schema.oneOf ?? [])].flatMap((form) => within(form, '')),
    ...Object.entries(schema.properties ?? {}).flatMap(([key, inner]) => within(inner, `.${key}`)),
    ...[schema.items ?? []].flat().flatMap((item) => within(item, '[]')),
    ...within(schema.additionalProperties, '.*'),
  ];
}

function metrics() {
  return new Telemetry('pinned').registry
    .getMetricsAsArray()
    .flatMap(({ name, type, labelNames }) => [
      `${type} ${name}`,
      ...labelNames.map((label) => `${type} ${name} ${label}`),
    ]);
}

export const SURFACES = {
  exports: exported,
  commands,
  'pipeline-keys': () => keysOf(readJson('schemas/pipeline.schema.json'), 'pipeline'),
  'chart-values': () => keysOf(readJson('helm/values.schema.json'), 'values'),
  metrics,
};
