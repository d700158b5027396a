import { expect, test } from 'vitest';
import { isFull, shouldCommit } from '../../../topology/kafka/engine/commit-policy.js';

const EVERY_MS = 1000;
const quiet = {
  sinceCommitMs: 0,
  sinceMovedMs: undefined,
  hasOutput: false,
  hasBacklog: false,
  isAwaited: false,
  readsSource: true,
};

test.each([
  ['nothing has happened for a long time', { sinceCommitMs: 1e9 }, false],
  ['a stage waits for its state to be stored', { isAwaited: true, hasBacklog: true }, true],
  ['there is output, and nothing more to read', { hasOutput: true }, true],
  [
    'there is output, and a backlog that may add to it',
    { hasOutput: true, hasBacklog: true, sinceCommitMs: 199 },
    false,
  ],
  [
    'output has waited for a backlog long enough',
    { hasOutput: true, hasBacklog: true, sinceCommitMs: 200 },
    true,
  ],
  ['input was read since a recent commit', { sinceMovedMs: 999, sinceCommitMs: 999 }, false],
  ['input was read, and a commit is due', { sinceMovedMs: 0, sinceCommitMs: 1000 }, true],
  [
    'a burst of summaries has only begun',
    { readsSource: false, sinceMovedMs: 299, sinceCommitMs: 1e9 },
    false,
  ],
  [
    'a burst of summaries closed no window',
    { readsSource: false, sinceMovedMs: 300, sinceCommitMs: 1000 },
    true,
  ],
])('when %s', (_, task, commits) => {
  expect(shouldCommit({ ...quiet, ...task }, EVERY_MS)).toBe(commits);
});

test('a burst is not waited for longer than kafka.commitEvery', () => {
  expect(shouldCommit({ ...quiet, readsSource: false, sinceMovedMs: 100, sinceCommitMs: 100 }, 100)).toBe(
    true,
  );
});

test('output is full by its records or by its bytes', () => {
  expect([isFull(20_000, 16 << 20), isFull(20_001, 0), isFull(1, (16 << 20) + 1)]).toEqual([
    false,
    true,
    true,
  ]);
});
