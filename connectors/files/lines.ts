import { BarycastError } from '../../common/errors.js';
import type { LineFormat } from '../formats/format.js';

export interface Line {
  readonly line: number;
  readonly text: string;
}

/** The text in blocks of whole lines, each line with its end. `line` is the number of a block's first. */
export async function* readBlocks(
  text: AsyncIterable<string>,
  maxLength: number,
  file: string,
): AsyncGenerator<Line> {
  let line = 1;
  let rest = '';
  for await (const chunk of text) {
    const end = chunk.lastIndexOf('\n') + 1;
    if (end > 0) yield { line, text: rest + chunk.slice(0, end) };
    for (let at = chunk.indexOf('\n'); at >= 0; at = chunk.indexOf('\n', at + 1)) line++;
    rest = end > 0 ? chunk.slice(end) : rest + chunk;
    if (rest.length > maxLength) throw tooLong(file, line, maxLength);
  }
  yield { line, text: `${rest}\n` };
}

/** The lines of `text` that are not blank. */
export async function* readLines(
  text: AsyncIterable<string>,
  maxLength: number,
  file: string,
): AsyncGenerator<Line[]> {
  for await (const block of readBlocks(text, maxLength, file)) {
    yield block.text
      .split('\n')
      .map((text, at) => ({ line: block.line + at, text }))
      .filter(({ text }) => text.trim() !== '');
  }
}

/** The messages of a format that says where they lie, since one may span lines. */
export async function* readSplitLines(
  text: AsyncIterable<string>,
  maxLength: number,
  file: string,
  split: NonNullable<LineFormat['split']>,
): AsyncGenerator<Line[]> {
  let open: Line | undefined;
  function messagesIn(block: Line, isLast: boolean): Line[] {
    const messages: Line[] = [];
    let [line, newline] = [block.line, block.text.indexOf('\n')];
    open = undefined;
    for (const { start, end, isOpen } of split(block.text)) {
      for (; newline >= 0 && newline < start; line++) newline = block.text.indexOf('\n', newline + 1);
      if (isOpen && !isLast && block.text.length - start <= maxLength) {
        open = { line, text: block.text.slice(start) };
        break;
      }
      if (end - start > maxLength) throw tooLong(file, line, maxLength);
      messages.push({ line, text: block.text.slice(start, end) });
    }
    return messages;
  }
  for await (const block of readBlocks(text, maxLength, file)) {
    open &&= { line: open.line, text: open.text + block.text };
    // Only a quote can close what is open.
    if (!open || open.text.length > maxLength || block.text.includes('"'))
      yield messagesIn(open ?? block, false);
  }
  if (open) yield messagesIn(open, true);
}

/**
 * The items of a top-level JSON array, or else the top-level values, wherever the line ends fall. Only
 * brackets and strings are followed here: whether an item is valid is for its parser to say.
 */
export async function* readJsonItems(
  text: AsyncIterable<string>,
  maxLength: number,
  file: string,
  keepsArrays = false,
): AsyncGenerator<Line[]> {
  let [line, depth, isInString, isEscaped] = [1, 0, false, false];
  let itemDepth = keepsArrays ? 0 : undefined;
  let open: Line | undefined;
  for await (const chunk of text) {
    const items: Line[] = [];
    let start = 0;
    for (let at = 0; at < chunk.length; at++) {
      const character = chunk[at];
      if (character === '\n') line++;
      if (isInString) {
        isInString = isEscaped || character !== '"';
        isEscaped = !isEscaped && character === '\\';
        continue;
      }
      itemDepth ??= character === '[' ? 1 : character === '{' ? 0 : undefined;
      if (open && depth === itemDepth && ',]\n'.includes(character)) {
        items.push({ ...open, text: open.text + chunk.slice(start, at) });
        open = undefined;
      } else if (!open && depth === itemDepth && !' \t\n,]'.includes(character)) {
        [open, start] = [{ line, text: '' }, at];
      }
      if (character === '"') isInString = true;
      else if (character === '[' || character === '{') depth++;
      else if (character === ']' || character === '}') depth--;
    }
    open &&= { ...open, text: open.text + chunk.slice(start) };
    yield items;
    if (open && open.text.length > maxLength) throw tooLong(file, open.line, maxLength);
  }
  if (depth !== 0)
    throw new BarycastError(
      'INPUT',
      `${file} is cut off: the JSON from line ${open?.line ?? line} on is never closed.`,
    );
  if (open) yield [open];
}

function tooLong(file: string, line: number, maxLength: number): BarycastError {
  return new BarycastError(
    'LIMIT',
    `${file}: line ${line} is longer than limits.messageBytes (${maxLength}).`,
  );
}
