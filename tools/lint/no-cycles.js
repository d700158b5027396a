// A lint rule: among the files and folders of any one folder, imports point one way.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join, relative, resolve, sep } from 'node:path';

/** Static and dynamic imports, and re-exports. The first group is set if only types are taken. */
const RELATIVE_IMPORT = /^(?:import|export)( type)?\s(?:[^;']*?from\s+)?'(\.[^']+)'|import\('(\.[^']+)'\)/gm;

/** The two siblings, each a file or a folder, in which the paths of two files part. */
function siblingsOf(...files) {
  const [from, to] = files.map((file) => file.split(sep));
  const depth = from.findIndex((name, at) => name !== to[at]) + 1;
  return [from.slice(0, depth).join(sep), to.slice(0, depth).join(sep)];
}

function importsOf(file, text) {
  return [...text.matchAll(RELATIVE_IMPORT)].flatMap(({ 1: typesOnly, 2: stated, 3: dynamic, index }) => {
    const target = resolve(dirname(file), stated ?? dynamic).replace(/\.js$/, '.ts');
    // The files of one folder may name each other's types, since that loads nothing.
    if (target === file || (typesOnly && dirname(target) === dirname(file))) return [];
    const [from, to] = siblingsOf(file, target);
    return [{ from, to, index }];
  });
}

/** By file or folder, the siblings that it imports. */
function readGraph(folders) {
  const graph = new Map();
  for (const folder of folders.filter(existsSync)) {
    for (const name of readdirSync(folder, { recursive: true }).filter((each) => each.endsWith('.ts'))) {
      const file = join(folder, name);
      for (const { from, to } of importsOf(file, readFileSync(file, 'utf8')))
        graph.set(from, (graph.get(from) ?? new Set()).add(to));
    }
  }
  return graph;
}

function shortestPath(graph, start, goal) {
  const paths = new Map([[start, [start]]]);
  for (const [node, path] of paths) {
    if (node === goal) return path;
    for (const next of graph.get(node) ?? []) if (!paths.has(next)) paths.set(next, [...path, next]);
  }
  return undefined;
}

/** The rule for the code under `folders`, which are read once for each run of the linter. */
export function noCycles(folders) {
  let graph;
  return {
    create: (context) => ({
      Program() {
        const { filename, sourceCode, cwd } = context;
        graph ??= readGraph(folders.map((folder) => resolve(cwd, folder)));
        for (const { from, to, index } of importsOf(filename, sourceCode.text)) {
          const back = shortestPath(graph, to, from);
          if (!back) continue;
          const cycle = [from, ...back].map((path) => relative(cwd, path)).join(' -> ');
          context.report({
            loc: sourceCode.getLocFromIndex(index),
            message: `Imports must point one way: ${cycle}.`,
          });
        }
      },
    }),
  };
}
