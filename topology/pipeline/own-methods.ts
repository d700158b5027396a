import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { BarycastError } from '../../common/errors.js';
import type { Method } from '../../operators/contract.js';
import { centralMethods, localMethods, methods } from '../../operators/registry.js';

export { defineMethod } from '../../operators/contract.js';
export type {
  Method,
  Operator,
  Readings,
  Solution,
  SolveContext,
  Summary,
} from '../../operators/contract.js';
export { kMeans } from '../../operators/core/kmeans-solver/k-means.js';

/** By name. A worker thread loads each module again. */
export const ownMethods = new Map<string, { method: Method; url: string }>();

/** Makes the default export of a module, a Method, available to this program's pipelines. */
export async function registerMethod(module: URL | string): Promise<void> {
  const url = String(module).startsWith('file:')
    ? String(module)
    : pathToFileURL(resolve(String(module))).href;
  const { default: method } = (await import(url)) as { default?: Partial<Method> };
  const name = (method?.options?.shape.method as { value?: unknown } | undefined)?.value;
  if (typeof name !== 'string' || typeof method?.create !== 'function') {
    throw new BarycastError(
      'CONFIG',
      `${url} must export, as its default, a method whose options have a literal "method".`,
    );
  }
  if (
    name in { ...methods, ...centralMethods, ...localMethods } ||
    (ownMethods.get(name)?.url ?? url) !== url
  ) {
    throw new BarycastError('CONFIG', `There already is a method named ${name}. Choose another name.`);
  }
  ownMethods.set(name, { method: method as Method, url });
}
