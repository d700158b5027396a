// node dist/tools/binary-fixtures/main.js: has other people's writers make the messages in test/fixtures/binary/.
// It needs the registry of "npm run test-tools".
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { pythonWith } from '../cache.js';
import { projectPath } from '../project.js';
import { SCHEMA_REGISTRY } from '../test-tools.js';

const python = pythonWith(
  [
    'confluent-kafka[protobuf,avro,json]',
    'grpcio-tools',
    'opentelemetry-sdk',
    'opentelemetry-exporter-otlp-proto-common',
    'pysparkplug',
  ],
  'python-writers',
);
const registry = spawn(SCHEMA_REGISTRY, [`Basic ${btoa('user:password')}`]);
try {
  const url = String((await once(registry.stdout, 'data'))[0]).trim();
  for (const name of ['confluent', 'sparkplug', 'otlp']) {
    const script = projectPath(`tools/binary-fixtures/write_${name}.py`);
    const json = execFileSync(python, [script, url], {
      cwd: projectPath('test/fixtures/binary'),
      encoding: 'utf8',
    });
    writeFileSync(projectPath(`test/fixtures/binary/${name}.json`), json);
  }
} finally {
  registry.kill();
}
