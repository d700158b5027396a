// From .proto files, on disk or in a registry, to the types of their messages.
import { existsSync, readFileSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import type { NamespaceBase, Root, Type } from 'protobufjs';
import type { IDescriptorProto, IFileDescriptorProto } from 'protobufjs/ext/descriptor.js';
import { BarycastError, messageOf, refuse } from '../../../common/errors.js';
import type { RegisteredSchema, SchemaFile } from '../schema-registry.js';
import { descriptors, protobufjs } from './library.js';
import { type MessageType, messageTypeOf } from './message-type.js';
import { BUILT_IN } from './well-known.js';

/** A message as a file declares it. A frame names one by its place in each list on the way to it. */
export interface Declared {
  readonly name: string;
  readonly nested: readonly Declared[];
  /** How many of its fields are maps whose entries `nested` does not list. */
  readonly maps: number;
}

export interface ProtoSchema {
  /** Those of the first file. */
  readonly messages: readonly Declared[];
  /** By its full name. */
  typeOf(name: string): MessageType | undefined;
}

interface Parsed {
  readonly messages: Declared[];
  readonly imports: string[];
}

const typesIn = (space: NamespaceBase): Type[] =>
  space.nestedArray.filter((nested) => nested instanceof protobufjs().Type);

function addText(root: Root, text: string): Parsed {
  const parsed = protobufjs().parse(text, root, { keepCase: true });
  const declared = (type: Type): Declared => ({
    name: type.fullName.slice(1),
    nested: typesIn(type).map(declared),
    maps: type.fieldsArray.filter(({ map }) => map).length,
  });
  return {
    messages: typesIn(parsed.package ? root.define(parsed.package) : root).map(declared),
    imports: [...(parsed.imports ?? []), ...(parsed.weakImports ?? [])],
  };
}

/** Clients in Python, Go and .NET register a compiled file in base64, and some registries hand it back as it came. */
function addCompiled(root: Root, base64: string): Parsed {
  const { Type, Enum } = protobufjs();
  const file = descriptors().FileDescriptorProto.decode(
    Buffer.from(base64, 'base64'),
  ) as IFileDescriptorProto;
  const { messageType = [], enumType = [], dependency = [], syntax } = file;
  if (syntax === 'editions') refuse('a compiled schema must be proto2 or proto3');
  const space = file.package ? root.define(file.package) : root;
  const context = { edition: syntax || 'proto2', keepCase: true };
  for (const message of messageType) space.add(Type.fromDescriptor(message, context));
  for (const symbols of enumType) space.add(Enum.fromDescriptor(symbols, context));
  const declared = (outer: string | undefined, { name, nestedType = [] }: IDescriptorProto): Declared => {
    const fullName = outer ? `${outer}.${name}` : name!;
    return { name: fullName, nested: nestedType.map((inner) => declared(fullName, inner)), maps: 0 };
  };
  return {
    messages: messageType.map((message) => declared(file.package, message)),
    imports: dependency as string[],
  };
}

/** Drops services and extensions, which no reading needs, and the fields of unknown types. Returns those types. */
function prune(space: NamespaceBase): string[] {
  const { Field, Service, Namespace, Type, Enum, types } = protobufjs();
  const unknown: string[] = [];
  for (const nested of [...space.nestedArray]) {
    if (nested instanceof Field || nested instanceof Service) space.remove(nested);
    else if (nested instanceof Namespace || nested instanceof Type) unknown.push(...prune(nested));
  }
  for (const field of space instanceof Type ? [...space.fieldsArray] : []) {
    if (
      field.declaringField ||
      Object.hasOwn(types.basic, field.type) ||
      space.lookup(field.type, [Type, Enum])
    )
      continue;
    unknown.push(field.type);
    field.partOf?.remove(field);
    space.remove(field);
  }
  return unknown;
}

function schemaOf(root: Root, messages: readonly Declared[]): ProtoSchema {
  root.resolveAll();
  return {
    messages,
    typeOf(name) {
      const type = root.lookup(`.${name}`, [protobufjs().Type]);
      return type?.fullName === `.${name}` ? messageTypeOf(type as Type) : undefined;
    },
  };
}

/** A field whose type is in a reference that the registry has lost is missing from every message. */
export function registeredProto({
  text,
  references,
  referenceNames,
}: Omit<RegisteredSchema, 'type'>): ProtoSchema {
  const root = new (protobufjs().Root)();
  const add = (source: string): Parsed => (/^[\w+/]+=*$/.test(source) ? addCompiled : addText)(root, source);
  const { messages, imports } = add(text);
  const wanted = new Set(imports);
  for (const name of wanted) {
    const source = BUILT_IN.get(name) ?? references[referenceNames.indexOf(name)];
    for (const inner of source === undefined ? [] : add(source).imports) wanted.add(inner);
  }
  prune(root);
  return schemaOf(root, messages);
}

/** The first message of a schema that is part of our own source. */
export function ownType(text: string): () => MessageType {
  let type: MessageType | undefined;
  const compile = (schema: ProtoSchema): MessageType => schema.typeOf(schema.messages[0].name)!;
  return () => (type ??= compile(registeredProto({ text, references: [], referenceNames: [] })));
}

/** An import is written from the root of a tree of files, which is the importer's folder or one above it. */
function findImport(name: string, importer: string): string | undefined {
  for (let folder = dirname(importer); ; folder = dirname(folder)) {
    if (existsSync(resolve(folder, name))) return resolve(folder, name);
    if (folder === dirname(folder)) return undefined;
  }
}

/** An import that cannot be found matters only if a field needs it, since many bring nothing but options. */
export function loadProto(path: string): ProtoSchema & { readonly file: SchemaFile } {
  const root = new (protobufjs().Root)();
  const files = new Map<string, SchemaFile | undefined>();
  const [builtIn, absent] = [new Set<string>(), new Set<string>()];
  let messages: Declared[] | undefined;
  let current = path;

  function load(at: string): SchemaFile {
    if (files.has(at)) return files.get(at) ?? refuse('its imports form a circle');
    files.set((current = at), undefined);
    const text = readFileSync(at, 'utf8').replace(/^\uFEFF/, '');
    const parsed = addText(root, text);
    messages ??= parsed.messages;
    const imports = new Map<string, SchemaFile>();
    for (const name of parsed.imports) {
      const found = BUILT_IN.has(name)
        ? undefined
        : (findImport(name, at) ?? findImport(name, resolve(path)));
      if (found) imports.set(name, load(found));
      else (BUILT_IN.has(name) ? builtIn : absent).add(name);
    }
    files.set(at, { text, imports });
    return files.get(at)!;
  }

  try {
    const file = load(resolve(path));
    current = path;
    for (const name of builtIn) addText(root, BUILT_IN.get(name)!);
    const [unknown] = prune(root);
    const hint =
      absent.size > 0
        ? `. These imports are in neither its folder nor one above: ${[...absent].join(', ')}`
        : '';
    if (unknown !== undefined) refuse(`the type "${unknown}" is not defined${hint}`);
    if (messages!.length === 0) refuse('it declares no message');
    return { ...schemaOf(root, messages!), file };
  } catch (cause) {
    throw new BarycastError('CONFIG', `Cannot use ${current} as a Protobuf schema: ${messageOf(cause)}`, {
      cause,
    });
  }
}
