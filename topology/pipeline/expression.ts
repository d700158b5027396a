// Expressions are data: jsep parses the text, and only what is listed here becomes a tree of our own.
import jsep from 'jsep';
import { duration } from '../../common/duration.js';
import { messageOf } from '../../common/errors.js';
import { suggestion } from '../../common/suggest.js';
import type { FieldRef } from '../../connectors/formats/rows.js';

export const MAX_EXPRESSION_LENGTH = 2000;
const MAX_DEPTH = 100;

const OPERATORS = ['+', '-', '*', '/', '%', '**', '==', '!=', '<', '<=', '>', '>=', '&&', '||'] as const;
const SPELLINGS = new Map([
  ['===', '=='],
  ['!==', '!='],
]);
const MEANT = new Map([
  ['^', '**'],
  ['&', '&&'],
  ['|', '||'],
]);

/** The least and the most arguments of each. */
const FUNCTIONS = {
  abs: [1, 1],
  sqrt: [1, 1],
  log: [1, 1],
  exp: [1, 1],
  min: [2, Infinity],
  max: [2, Infinity],
  split: [3, 3],
  has: [1, 1],
  field: [1, 1],
  diff: [1, 1],
  rate: [1, 1],
  mean: [2, 2],
  std: [2, 2],
  rms: [2, 2],
} as const;

export type Operator = (typeof OPERATORS)[number];
export type RollingName = 'diff' | 'rate' | 'mean' | 'std' | 'rms';
export type CallName = Exclude<keyof typeof FUNCTIONS, RollingName | 'field'> | '!' | 'negative' | 'if';

export type Expression =
  | { readonly type: 'constant'; readonly value: number | string | boolean }
  /** `origin` is settled with the pipeline, but field(...) always means the record's own. */
  | { readonly type: 'field'; readonly field: FieldRef; readonly origin?: 'record' | 'message' | 'derived' }
  | { readonly type: 'operation'; readonly name: Operator; readonly operands: readonly Expression[] }
  | { readonly type: 'call'; readonly name: CallName; readonly operands: readonly Expression[] }
  /** Over one device's readings. `spanMs` is 0 for those that look only at the one before. */
  | {
      readonly type: 'rolling';
      readonly name: RollingName;
      readonly operands: readonly Expression[];
      readonly spanMs: number;
    };

/** Its message follows the name of the key. */
export class ExpressionError extends Error {}

function fail(problem: string): never {
  throw new ExpressionError(problem);
}

function pathOf(node: jsep.CoreExpression): string {
  if (node.type === 'Identifier') return node.name;
  if (node.type === 'ThisExpression') return 'this';
  if (node.type !== 'MemberExpression')
    return fail('has a dot or a bracket after something that is no field');
  const [object, property] = [node.object, node.property] as jsep.CoreExpression[];
  if (!node.computed) return `${pathOf(object)}.${pathOf(property)}`;
  if (property.type !== 'Literal') fail('may have only a number or quoted text in brackets');
  return `${pathOf(object)}.${String(property.value)}`;
}

function callOf(
  { callee, arguments: given }: jsep.CallExpression,
  read: (node: jsep.Expression) => Expression,
): Expression {
  const called = pathOf(callee as jsep.CoreExpression);
  if (!Object.hasOwn(FUNCTIONS, called)) {
    const names = Object.keys(FUNCTIONS);
    fail(
      `calls ${called}, which is not a function.${suggestion(called, names) || ` The functions are: ${names.join(', ')}.`}`,
    );
  }
  const name = called as keyof typeof FUNCTIONS;
  const [least, most] = FUNCTIONS[name];
  const isSpanned = name === 'mean' || name === 'std' || name === 'rms';
  const operands = given.map(read);
  const last = operands.at(-1);
  const constant = last?.type === 'constant' ? last.value : undefined;
  const spanMs = isSpanned ? duration.safeParse(constant).data : 0;
  if (isSpanned && (!spanMs || operands.length !== 2))
    fail(`must give ${name} a value and a duration in quotes, as in ${name}(x, "30s")`);
  if (operands.length < least || operands.length > most)
    fail(
      `gives ${name} ${operands.length} arguments, and it takes ${least}${most > least ? ' or more' : ''}`,
    );
  if (name === 'field') {
    const isColumn = typeof constant === 'number' && Number.isInteger(constant) && constant >= 1;
    if (!isColumn && (typeof constant !== 'string' || constant === ''))
      fail('must give field a name in quotes, or a column number');
    return { type: 'field', field: constant, origin: 'record' };
  }
  if (name === 'has' && last!.type !== 'field') fail('must give has a field, as in has(rpm)');
  if (isSpanned || name === 'diff' || name === 'rate')
    return { type: 'rolling', name, operands: [operands[0]], spanMs: spanMs! };
  return { type: 'call', name, operands };
}

function convert(given: jsep.Expression, depth: number): Expression {
  if (depth > MAX_DEPTH) fail(`is nested more than ${MAX_DEPTH} deep`);
  const read = (inner: jsep.Expression): Expression => convert(inner, depth + 1);
  const node = given as jsep.CoreExpression;
  switch (node.type) {
    case 'Literal':
      if (node.value === null) return fail('has null. To test whether a field is there, write has(name)');
      return { type: 'constant', value: node.value as number | string | boolean };
    case 'Identifier':
    case 'ThisExpression':
    case 'MemberExpression':
      return { type: 'field', field: pathOf(node) };
    case 'UnaryExpression': {
      const operand = read(node.argument);
      if (node.operator === '-' && operand.type === 'constant' && typeof operand.value === 'number')
        return { type: 'constant', value: -operand.value };
      if (node.operator === '+')
        return { type: 'operation', name: '+', operands: [{ type: 'constant', value: 0 }, operand] };
      if (node.operator === '~') fail('has the operator ~, which expressions lack');
      return { type: 'call', name: node.operator === '!' ? '!' : 'negative', operands: [operand] };
    }
    case 'BinaryExpression': {
      const name = OPERATORS.find((known) => known === (SPELLINGS.get(node.operator) ?? node.operator));
      const hint = MEANT.has(node.operator) ? `. Did you mean ${MEANT.get(node.operator)}?` : '';
      if (!name) return fail(`has the operator ${node.operator}, which expressions lack${hint}`);
      if (name === '**' && node.left.type === 'UnaryExpression')
        fail('has a sign before a power. Write  -(x ** 2)  or  (0 - x) ** 2');
      const operands = [read(node.left), read(node.right)];
      const isOrdering = (one: Expression): boolean => one.type === 'operation' && /^[<>]/.test(one.name);
      if (/^[<>]/.test(name) && operands.some(isOrdering)) fail('chains comparisons. Write  0 < x && x < 5');
      const isText = (one: Expression): boolean => one.type === 'constant' && typeof one.value === 'string';
      if (/^[-+*/%]/.test(name) && operands.some(isText))
        fail(
          `has text beside ${name}, which takes numbers. For a field with an odd name, write field("name")`,
        );
      return { type: 'operation', name, operands };
    }
    case 'ConditionalExpression':
      return { type: 'call', name: 'if', operands: [node.test, node.consequent, node.alternate].map(read) };
    case 'CallExpression':
      return callOf(node, read);
    case 'ArrayExpression':
      return fail('has a list, which expressions lack. Write  x == 1 || x == 2');
    default:
      return fail(
        'must be one expression. Join conditions with && and ||, and write a name with spaces as field("odd name")',
      );
  }
}

/** Throws an ExpressionError. */
export function parseExpression(text: string): Expression {
  let tree: jsep.Expression;
  try {
    tree = jsep(text);
  } catch (error) {
    const { description = messageOf(error), index } = error as { description?: string; index?: number };
    const hint = /"=/.test(description)
      ? '. To compare, write =='
      : /cannot start with a number/.test(description)
        ? '. Write an item of a list as levels[0], and an odd name as field("PM2.5")'
        : '';
    return fail(
      `is not an expression: ${description}${index === undefined ? '' : ` at character ${index + 1}`}${hint}`,
    );
  }
  return convert(tree, 0);
}

/** The expression and all that is within it. */
export function partsOf(expression: Expression): Expression[] {
  return [expression, ...('operands' in expression ? expression.operands.flatMap(partsOf) : [])];
}
