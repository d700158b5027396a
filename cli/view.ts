import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { Option } from 'commander';
import { BarycastError, messageOf } from '../common/errors.js';
import type { Pipeline } from '../topology/pipeline/schema.js';
import { ViewHistory } from '../topology/tooling/view/history.js';
import { serveView, viewPage } from '../topology/tooling/view/page.js';
import { listenAddress } from './arguments.js';

export const VIEW_PORT = '8787';

export interface ViewOptions {
  readonly ui?: { host: string; port: number };
  readonly report?: string;
}

export function viewOptions(): Option[] {
  return [
    new Option('--ui [[host:]port]', 'serve a live view; the default host is 127.0.0.1')
      .preset(VIEW_PORT)
      .argParser(listenAddress),
    new Option('--report <file.html>', 'save the view as one file when the run ends'),
  ];
}

/** Runs `run` with a history to fill, if a view is wanted. A live view outlasts the run, until `stopped` fires. */
export async function withView(
  pipeline: Pipeline,
  { ui, report }: ViewOptions,
  stopped: () => AbortSignal,
  run: (history?: ViewHistory) => Promise<void>,
): Promise<void> {
  if (!ui && !report) return run();
  const history = new ViewHistory(pipeline);
  const server = ui && (await serveView(history, ui.host, ui.port));
  if (server)
    console.error(
      `The live view is at http://${ui.host.includes(':') ? `[${ui.host}]` : ui.host}:${server.port}/ until Ctrl-C.`,
    );
  try {
    await run(history);
    history.end();
    if (report) saveReport(report, viewPage(history.since()));
    const signal = server && stopped();
    if (signal?.aborted === false) await once(signal, 'abort');
  } finally {
    server?.close();
  }
}

export function saveReport(path: string, page: string): void {
  try {
    writeFileSync(path, page);
  } catch (cause) {
    throw new BarycastError('INPUT', `Cannot write ${path}: ${messageOf(cause)}`, { cause });
  }
}
