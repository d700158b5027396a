import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { type HttpServer, serve } from '../../../connectors/http/server.js';
import type { ViewData, ViewHistory } from './history.js';

/** In the order in which they need each other. A report is one file, so they are joined into one script. */
const SCRIPTS = [
  'drawing',
  'density',
  'plane',
  'timeline',
  'tables',
  'interval',
  'estimates',
  'history-cards',
  'events',
  'app',
];

const read = (specifier: string): string =>
  readFileSync(createRequire(import.meta.url).resolve(specifier), 'utf8');
const allow = (source: string): string => `'sha256-${createHash('sha256').update(source).digest('base64')}'`;

/** The whole view as one page that loads nothing. With `data` it is a report; without, it asks its server. */
export function viewPage(data?: ViewData): string {
  const script = SCRIPTS.map((name) =>
    read(`#dist/topology/tooling/view/browser/${name}.js`).replace(/^import .*$|^export /gm, ''),
  ).join('\n');
  const style = read('#view/style.css');
  const policy = `default-src 'none'; script-src ${allow(script)}; style-src ${allow(style)}; connect-src 'self'; img-src data:`;
  const parts: Record<string, string> = {
    policy: `<meta http-equiv="Content-Security-Policy" content="${policy}">`,
    style: `<style>${style}</style>`,
    data: `<script id="data" type="application/json">${JSON.stringify(data ?? null).replaceAll('<', '\\u003c')}</script>`,
    script: `<script type="module">${script}</script>`,
  };
  return read('#view/page.html').replace(/<!-- (\w+) -->/g, (_, name: string) => parts[name]);
}

export function serveView(history: ViewHistory, host: string, port: number): Promise<HttpServer> {
  const page = viewPage();
  return serve(
    {
      '/': () => ({ contentType: 'text/html; charset=utf-8', body: page }),
      '/data': (query) => ({
        contentType: 'application/json',
        body: JSON.stringify(history.since(Number(query.get('cursor')) || 0)),
      }),
    },
    host,
    port,
  );
}
