// For formats whose messages name their own metrics, of which a pipeline wants only some.
import { type FieldRef, foldName } from './rows.js';

/** Every name that a wanted field may be, or be a path into. */
export function namesWithin(fields: readonly FieldRef[]): string[] {
  return fields.flatMap((field) =>
    String(field)
      .split('.')
      .map((_, at, parts) => parts.slice(0, at + 1).join('.')),
  );
}

/** Whether a name is one of `names`, as loosely as any field's name is matched. */
export function nameTest(names: readonly string[]): (name: string) => boolean {
  const folded = new Set(names.map(foldName));
  return (name) => folded.has(foldName(name));
}
