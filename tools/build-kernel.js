// Compiles the AssemblyScript kernel and embeds it in a module, so that operators load it without I/O.
import { Buffer } from 'node:buffer';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import asc from 'assemblyscript/asc';

const target = 'operators/core/kernel/binary.generated.ts';
let binary;
const { error } = await asc.main(
  [
    ...['operators/core/kernel/assembly/index.ts', '--outFile', 'kernel.wasm'],
    ...['-O3', '--noAssert', '--enable', 'simd', '--runtime', 'minimal', '--use', 'abort='],
  ],
  { stderr: process.stderr, writeFile: (_name, contents) => void (binary = contents) },
);
if (error) process.exit(1);

const source = `export const KERNEL_BASE64: string =\n  '${Buffer.from(binary).toString('base64')}';\n`;
if (!existsSync(target) || readFileSync(target, 'utf8') !== source) writeFileSync(target, source);
