import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { request } from 'node:http';
import { createServer } from 'node:https';
import { dirname, join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { SCHEMA_REGISTRY } from '../../tools/test-tools.js';
import { tempFile } from './cli.js';

export const PASSWORD = 'hunter2-sesame';
const authorization = `Basic ${btoa(`user:${PASSWORD}`)}`;

/** franz-go's registry, behind a TLS front that can be switched off. */
export async function startRegistry() {
  const child = spawn(SCHEMA_REGISTRY, [authorization]);
  const url = String((await once(child.stdout, 'data'))[0]).trim();
  const ca = tempFile('ca.pem', '');
  const key = join(dirname(ca), 'key.pem');
  execFileSync(
    'openssl',
    [
      'req',
      '-x509',
      '-newkey',
      'rsa:2048',
      '-nodes',
      '-subj',
      '/CN=r',
      '-addext',
      'subjectAltName=IP:127.0.0.1',
      '-keyout',
      key,
      '-out',
      ca,
    ],
    { stdio: 'pipe' },
  );
  const registry = { outage: undefined };
  const front = createServer({ key: readFileSync(key), cert: readFileSync(ca) }, (incoming, outgoing) => {
    if (registry.outage) return registry.outage(outgoing);
    incoming.pipe(
      request(url + incoming.url, { method: incoming.method, headers: incoming.headers }, (answer) =>
        answer.pipe(outgoing.writeHead(answer.statusCode)),
      ),
    );
  }).listen(0, '127.0.0.1');
  await once(front, 'listening');
  onTestFinished(() => (child.kill(), front.close().closeAllConnections()));

  const headers = { authorization, 'content-type': 'application/vnd.schemaregistry.v1+json' };
  const call = async (path, body) =>
    (
      await fetch(url + path, { headers, ...(body && { method: 'POST', body: JSON.stringify(body) }) })
    ).json();
  return Object.assign(registry, {
    call,
    remove: async (path) => expect((await fetch(url + path, { headers, method: 'DELETE' })).status).toBe(200),
    register: async (subject, schema, references) =>
      (await call(`/subjects/${subject}/versions`, { schema: JSON.stringify(schema), references })).id,
    settings: {
      url: `https://127.0.0.1:${front.address().port}`,
      username: 'user',
      password: PASSWORD,
      tls: { ca },
    },
  });
}
