import { expect, vi } from 'vitest';
import { seededCoins } from '../../operators/privacy/noise/seeded-coins.js';
import { releaseWindow } from '../../topology/protocols/local-privacy/aggregator/release-window.js';
import { runStream } from './embedded.js';

/** `runStream` for a simulation, whose devices toss the same coins in every run. */
export async function runSeeded(settings, readings, options) {
  const coins = seededCoins('simulation');
  const source = vi.spyOn(globalThis.crypto, 'getRandomValues').mockImplementation((words) => {
    for (let at = 0; at < words.length; at++) words[at] = coins.word();
    return words;
  });
  try {
    return await runStream(settings, readings, options);
  } finally {
    source.mockRestore();
  }
}

export function summaryOf(local, parameters, reports) {
  const summary = local.open(parameters);
  expect(reports.filter((report) => !summary.add(report))).toEqual([]);
  return summary;
}

/** What a method, rather than the pipeline around it, puts in an update. */
export const resultOf = ({ count, centroids, estimates, tables, details, notes }) => ({
  count,
  centroids,
  estimates,
  tables,
  details,
  notes,
});

/** The update of a group's first result, straight from a summary: no seal, shuffler or aggregator. */
export async function releaseDirectly(job, summary, endMs) {
  const request = { group: null, endMs, reports: summary.snapshot(), privacy: null, state: 0 };
  return (await releaseWindow(job, request)).update;
}

export function expectFinite(value) {
  const bad = [];
  JSON.stringify(value, (key, part) => {
    if (typeof part === 'number' && !Number.isFinite(part)) bad.push(`${key}: ${part}`);
    return part;
  });
  expect(bad).toEqual([]);
}
