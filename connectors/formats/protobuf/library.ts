// protobufjs parses schemas and writes bytes. It is loaded on first use, since most pipelines need neither.
import { createRequire } from 'node:module';
import type protobuf from 'protobufjs';

const load = createRequire(import.meta.url);
let loaded: typeof protobuf | undefined;

export const protobufjs = (): typeof protobuf => (loaded ??= load('protobufjs') as typeof protobuf);

/** Loading this also gives `Type` and `Enum` their `fromDescriptor`. */
export const descriptors = (): typeof import('protobufjs/ext/descriptor.js') =>
  load('protobufjs/ext/descriptor.js') as ReturnType<typeof descriptors>;
