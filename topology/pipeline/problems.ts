// Turns zod's findings into sentences that name the key.
import type { z } from 'zod';
import { BarycastError } from '../../common/errors.js';
import { suggestion } from '../../common/suggest.js';

export interface Problem {
  readonly path: readonly PropertyKey[];
  /** Follows the key: "operator.k" + " must be at least 1." */
  readonly text: string;
}

export function keyOf(path: readonly PropertyKey[]): string {
  const parts = path.map((part) => (typeof part === 'number' ? `[${part}]` : `.${String(part)}`));
  return parts.join('').replace(/^\./, '') || 'the pipeline';
}

const TYPE_NAMES: Record<string, string> = {
  int: 'a whole number',
  number: 'a number',
  string: 'text',
  boolean: 'true or false',
  array: 'a list',
  object: 'a set of keys and values',
};

/** Never quotes a value that was not meant as a keyword: it may be a secret. */
export const wording: z.core.$ZodErrorMap = (issue) => {
  if (issue.input === undefined) return 'is required';
  switch (issue.code) {
    case 'invalid_type':
      return `must be ${TYPE_NAMES[issue.expected] ?? issue.expected}`;
    case 'too_small':
      if (issue.origin === 'array' || issue.origin === 'string') return 'must not be empty';
      return `must be ${issue.inclusive ? 'at least' : 'above'} ${issue.minimum}`;
    case 'too_big':
      if (issue.origin === 'array' || issue.origin === 'string')
        return `must be no longer than ${issue.maximum}`;
      return `must be ${issue.inclusive ? 'at most' : 'below'} ${issue.maximum}`;
    case 'invalid_value':
      return oneOf(issue.values, issue.input);
    case 'unrecognized_keys':
      return Object.keys((issue.inst as z.ZodObject).shape).join(', ');
    case 'invalid_union': {
      const { discriminator } = issue as { discriminator?: string };
      if (!discriminator) return undefined;
      const known = (issue.inst as z.ZodDiscriminatedUnion)._zod.propValues[discriminator];
      return oneOf([...known], (issue.input as Record<string, unknown>)[discriminator]);
    }
    default:
      return undefined;
  }
};

function oneOf(values: readonly unknown[], given: unknown): string {
  const names = values.map(String);
  return `must be one of: ${names.join(', ')}.${typeof given === 'string' ? suggestion(given, names) : ''}`;
}

export function problemsOf(
  issues: readonly z.core.$ZodIssue[],
  outer: readonly PropertyKey[] = [],
): Problem[] {
  return issues.flatMap((issue): Problem[] => {
    const path = [...outer, ...issue.path];
    if (issue.code === 'unrecognized_keys') {
      return issue.keys.map((key) => ({
        path: [...path, key],
        text: `is not a known key.${suggestion(key, issue.message.split(', ')) || ` The keys here are: ${issue.message}.`}`,
      }));
    }
    if (issue.code === 'invalid_union' && issue.errors.length > 0) {
      // Report on the form that the user came nearest to. One of the wrong type says nothing.
      const forms = issue.errors.filter((form) => !isWrongType(form)).map((form) => problemsOf(form, path));
      const nearest = forms.sort((a, b) => a.length - b.length)[0];
      if (nearest) return nearest;
      if (issue.message === 'Invalid input') return problemsOf(issue.errors[0], path);
    }
    return [{ path, text: /[.?]$/.test(issue.message) ? issue.message : `${issue.message}.` }];
  });
}

function isWrongType([issue]: z.core.$ZodIssue[]): boolean {
  if (issue.path.length > 0) return false;
  if (issue.code === 'invalid_union') return issue.errors.every(isWrongType);
  return issue.code === 'invalid_type' || issue.code === 'invalid_value';
}

/** Notes `text` as a problem of `key`, unless `holds`. */
export type Require = (holds: unknown, key: string, text: string) => void;

/** Where a key stands, as a prefix for its problem. */
export type Locate = (path: Problem['path']) => string;

export function refusalOf(problems: Problem[], locate: Locate = () => ''): BarycastError {
  return new BarycastError(
    'CONFIG',
    problems.map(({ path, text }) => `${locate(path)}${keyOf(path)} ${text}`).join('\n'),
  );
}

/** Throws a CONFIG error with a line for each key that does not fit. */
export function parseKeys<Schema extends z.ZodType>(
  schema: Schema,
  given: unknown,
  locate?: Locate,
): z.output<Schema> {
  const parsed = schema.safeParse(given, { error: wording });
  if (parsed.success) return parsed.data;
  throw refusalOf(problemsOf(parsed.error.issues), locate);
}
