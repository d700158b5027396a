import { execFile } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { delimiter } from 'node:path';
import { promisify } from 'node:util';
import { KAFKA_VERSION } from '../../tools/broker/settings.js';
import { mavenClassPath } from '../../tools/maven.js';
import { projectPath } from '../../tools/project.js';
import { scratchPath } from './harness.js';

const run = promisify(execFile);
let classPath: Promise<string> | undefined;

async function compile(): Promise<string> {
  const jars = await mavenClassPath(`peers-${KAFKA_VERSION}`, 'bench/peers/pom.xml', KAFKA_VERSION);
  const sources = readdirSync(projectPath('bench/peers')).filter((file) => file.endsWith('.java'));
  const classes = scratchPath('classes');
  await run('javac', ['-proc:none', '-cp', jars, '-d', classes, ...sources], {
    cwd: projectPath('bench/peers'),
  });
  return classes + delimiter + jars;
}

/** Runs a class of bench/peers and parses its JSON. The serial collector costs the least CPU and memory. */
export async function runJava<Result>(
  name: string,
  args: (string | number)[],
  maxHeap = '2g',
): Promise<Result> {
  const flags = ['-XX:+UseSerialGC', `-Xmx${maxHeap}`, '-cp', await (classPath ??= compile())];
  const { stdout } = await run('java', [...flags, name, ...args.map(String)], { maxBuffer: 1 << 28 });
  return JSON.parse(stdout) as Result;
}
