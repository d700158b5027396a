// Joins the compiled command and its threads into a few files, which load in half the time of their hundreds of modules.
import { chmodSync, copyFileSync, rmSync } from 'node:fs';
import { isAbsolute } from 'node:path';
import { build } from 'rolldown';

const THREADS = {
  worker: './dist/topology/kafka/roles/worker.js',
  'party-worker': './dist/topology/protocols/parties/party-worker.js',
};
/** Each is dozens of modules. Other packages stay outside, kafkajs above all, whose internals are patched. */
const INLINED = ['zod', 'yaml'];

rmSync('dist/bin', { recursive: true, force: true });
await build({
  input: { barycast: './dist/cli/main.js', ...THREADS },
  platform: 'node',
  external: (specifier) =>
    !(specifier.startsWith('.') || isAbsolute(specifier) || INLINED.includes(specifier)),
  plugins: [
    {
      name: 'bundled-threads',
      transform: (code) =>
        Object.entries(THREADS).reduce(
          (text, [name, path]) => text.replaceAll(path.replace('./', '#'), `#dist/bin/${name}.js`),
          code,
        ),
    },
  ],
  output: { dir: 'dist/bin', keepNames: true },
});
for (const name of INLINED) copyFileSync(`node_modules/${name}/LICENSE`, `dist/bin/LICENSE-${name}`);
chmodSync('dist/bin/barycast.js', 0o755);
