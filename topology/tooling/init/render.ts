import { Document, isMap, isSeq, type Node, type Pair, type Scalar, visit } from 'yaml';

/** The definition as YAML, with the lines of each comment above its key. */
export function render(definition: object, comments: Record<string, readonly string[] | undefined>): string {
  const document = new Document(definition, { aliasDuplicateObjects: false });
  for (const { key, value } of (document.contents as unknown as { items: Pair<Scalar<string>, Node>[] })
    .items) {
    const lines = comments[key.value] ?? [];
    if (lines.length > 0)
      Object.assign(key, { commentBefore: ` ${lines.join('\n ')}`, spaceBefore: key.value !== 'name' });
    const inline =
      key.value === 'features' && isSeq(value)
        ? value.items
        : key.value === 'source' && isMap(value)
          ? value.items.map((pair) => pair.value)
          : key.value === 'monitor'
            ? []
            : [value];
    for (const node of inline) if (isMap(node) || isSeq(node)) node.flow = true;
  }
  // A column may be named like a variable, and the loader would then replace it.
  visit(document, {
    Scalar(_, node) {
      if (typeof node.value === 'string' && node.value.includes('${')) node.type = 'QUOTE_DOUBLE';
    },
  });
  return document.toString({ lineWidth: 0 }).replaceAll('${', '\\u0024{');
}
