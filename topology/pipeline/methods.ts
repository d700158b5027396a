import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { z } from 'zod';
import { refuse } from '../../common/errors.js';
import type { Method } from '../../operators/contract.js';
import { type AnyMethod, kindOf, methods } from '../../operators/registry.js';
import type { Pipeline } from './schema.js';

/** By name. A worker thread loads each module again. */
export const ownMethods = new Map<string, { method: Method; url: string }>();

/** By a pipeline's `operator` section: a method that was handed over for that pipeline alone. */
export const lentMethods = new WeakMap<object, Method>();

/** The `operator` of a pipeline that has none. */
export const NO_OPERATOR = { method: 'none' } as unknown as Pipeline['operator'];

const nothing = (): never => refuse('This pipeline only monitors. Give it an "operator" to get centroids.');
const NO_METHOD: Method = {
  options: z.strictObject({ method: z.literal('none') }),
  stateOptions: [],
  create: () => ({ open: nothing, restore: nothing, solve: nothing }),
};

export const hasOperator = ({ operator }: Pick<Pipeline, 'operator'>): boolean =>
  operator.method !== NO_OPERATOR.method || lentMethods.has(operator) || ownMethods.has(operator.method);

export function methodOf({ operator }: Pick<Pipeline, 'operator'>): AnyMethod {
  if (!hasOperator({ operator })) return NO_METHOD;
  return lentMethods.get(operator) ?? ownMethods.get(operator.method)?.method ?? methods[operator.method];
}

/** The name of a user's method. Throws `refusal` if it is none. */
function nameOfOwn(method: Partial<Method> | undefined, refusal: string): string {
  const name = (method?.options?.shape?.method as { value?: unknown } | undefined)?.value;
  if (typeof name !== 'string' || typeof method?.create !== 'function') refuse(refusal);
  if (kindOf(method as Method) !== 'plain') refuse(`${name} must be a plain method, as defineMethod makes.`);
  if (name in methods) refuse(taken(name));
  return name;
}

export const nameOfLent = (method: Method): string =>
  nameOfOwn(
    method,
    'The method must be what defineMethod returns, with a literal "method" among its options.',
  );

const taken = (name: string): string => `There already is a method named ${name}. Choose another name.`;

/** Makes the default export of a module, a Method, available to this program's pipelines. */
export async function registerMethod(module: URL | string): Promise<void> {
  const url = String(module).startsWith('file:')
    ? String(module)
    : pathToFileURL(resolve(String(module))).href;
  const { default: method } = (await import(url)) as { default?: Method };
  const name = nameOfOwn(
    method,
    `${url} must export, as its default, a method whose options have a literal "method".`,
  );
  if ((ownMethods.get(name)?.url ?? url) !== url) refuse(taken(name));
  ownMethods.set(name, { method: method!, url });
}
