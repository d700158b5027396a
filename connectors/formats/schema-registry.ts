// A client for the Confluent Schema Registry API.
import { z } from 'zod';
import { BarycastError } from '../../common/errors.js';
import { reveal, secretOption, textOption, tlsOptions, urlOption } from '../credentials.js';
import { basicAuthorization, type JsonAnswer, requestJson } from '../http/request.js';
import { tokenOption } from '../tokens/options.js';
import { tokenSourceOf } from '../tokens/token-source.js';
import { KafkaTrouble } from '../trouble.js';
import type { SchemaId } from './framing.js';

const MAX_REFERENCES = 100;
/** The registry's codes for a subject, a version and a schema that it does not have. */
const NOT_FOUND = [40401, 40402, 40403];
const CONTEXT = /^:\.[^:]*:/;

const headerValue = z.string().regex(/^[!-~]+$/, 'must be printable ASCII with no spaces');

export const registryOptions = z
  .strictObject({
    url: urlOption,
    username: textOption.optional(),
    password: secretOption.optional(),
    token: tokenOption.optional(),
    logicalCluster: headerValue.optional(),
    identityPoolId: headerValue.optional(),
    tls: tlsOptions.optional(),
  })
  .refine(({ username, password }) => !username === !password, 'needs both username and password, or neither')
  .refine(({ username, token }) => !(username && token), 'takes a token or a username, and not both');

export type RegistryOptions = z.output<typeof registryOptions>;

const stored = z.object({
  schema: z.string(),
  subject: z.string().nullish(),
  schemaType: z.string().nullish(),
  references: z
    .array(z.object({ name: z.string().nullish(), subject: z.string(), version: z.int() }))
    .nullish(),
});

export interface RegisteredSchema {
  readonly type: string;
  readonly text: string;
  /** The schemas that it refers to, each before those that need it. */
  readonly references: string[];
  /** For each of those, the name by which it is imported. */
  readonly referenceNames: string[];
}

/** A schema on its way to a registry. */
export interface SchemaFile {
  readonly text: string;
  readonly imports?: ReadonlyMap<string, SchemaFile>;
}

const errorCodeOf = ({ json }: Pick<JsonAnswer, 'json'>): number =>
  (json as { error_code?: number } | null)?.error_code ?? 0;

/** An outage is KafkaTrouble, which passes. A refusal is a BarycastError. */
export class SchemaRegistry {
  constructor(private readonly options: RegistryOptions) {}

  /** The schema of a message in `topic`. Undefined if the registry knows no such id. */
  async schema(id: SchemaId, topic: string): Promise<RegisteredSchema | undefined> {
    const answer = await (typeof id === 'string' ? this.findGuid(id) : this.find(id, topic));
    if (answer === undefined) return undefined;
    const top = this.expect(stored, answer);
    const [references, referenceNames] = [[], []] as string[][];
    const visited = new Set<string>();
    const follow = async (referrer: z.output<typeof stored>): Promise<void> => {
      const context = CONTEXT.exec(referrer.subject ?? '')?.[0] ?? '';
      for (const { name, subject: named, version } of referrer.references ?? []) {
        const subject = CONTEXT.test(named) ? named : context + named;
        // Messages outlive the deletion of their schema, and so of what it refers to.
        const path = `/subjects/${encodeURIComponent(subject)}/versions/${version}?deleted=true`;
        if (visited.has(path) || visited.add(path).size > MAX_REFERENCES) continue;
        const reference = this.read(await this.call(path));
        // Gone for good. The schema then lacks a type, which costs only its own messages.
        if (reference === undefined) continue;
        const found = this.expect(stored, reference);
        await follow({ ...found, subject });
        references.push(found.schema);
        referenceNames.push(name ?? named);
      }
    };
    await follow(top);
    return { type: top.schemaType ?? 'AVRO', text: top.schema, references, referenceNames };
  }

  /**
   * Each context has its own ids, and the subject tells the registry which is meant. A producer may name its
   * subjects otherwise, and then we may lack the right to this one.
   */
  private async find(id: number, topic: string): Promise<unknown> {
    if (id >= 2 ** 31) return undefined;
    const path = `/schemas/ids/${id}`;
    const answer = await this.call(`${path}?subject=${encodeURIComponent(`${topic}-value`)}`);
    return (answer.status === 403 ? undefined : this.read(answer)) ?? this.read(await this.call(path));
  }

  private async findGuid(guid: string): Promise<unknown> {
    const answer = await this.call(`/schemas/guids/${guid}`);
    // A registry from before GUIDs has no such path, and waiting for it would stop the pipeline for good.
    return errorCodeOf(answer) === 404 ? undefined : this.read(answer);
  }

  /** Registers a schema for a topic's values, if it is new, and returns its id. */
  async register(topic: string, schema: string | SchemaFile, type = 'AVRO'): Promise<number> {
    const file = typeof schema === 'string' ? { text: schema } : schema;
    return this.add(`${topic}-value`, await this.entryOf(file, type));
  }

  /** What the registry is told of a schema. Each import is registered first, under its own name, as Confluent's clients do. */
  private async entryOf({ text, imports }: SchemaFile, type: string): Promise<object> {
    const references = [];
    for (const [name, file] of imports ?? []) {
      const entry = await this.entryOf(file, type);
      await this.add(name, entry);
      const found = this.read(await this.call(`/subjects/${encodeURIComponent(name)}`, entry));
      references.push({ name, subject: name, ...this.expect(z.object({ version: z.int() }), found) });
    }
    return { schema: text, ...(type !== 'AVRO' && { schemaType: type, references }) };
  }

  private async add(subject: string, entry: object): Promise<number> {
    const path = `/subjects/${encodeURIComponent(subject)}/versions`;
    const answer = await this.call(path, entry);
    if (answer.status === 409 || answer.status === 422) {
      const { message } = (answer.json ?? {}) as { message?: string };
      throw new BarycastError('KAFKA', `The schema registry refused the schema for ${path}: ${message}`);
    }
    return this.expect(z.object({ id: z.int() }), this.read(answer)).id;
  }

  private expect<Shape extends z.ZodType>(shape: Shape, answer: unknown): z.output<Shape> {
    const { data } = shape.safeParse(answer);
    if (data === undefined)
      throw new KafkaTrouble(`${this.options.url} does not answer as a schema registry`);
    return data;
  }

  /** Undefined if the registry does not have it. */
  private read({ status, json }: JsonAnswer): unknown {
    const { url, token } = this.options;
    if (status === 200) return json ?? {};
    // Only the registry's own word makes a message unreadable: a bare 404 may be a proxy in trouble.
    if (NOT_FOUND.includes(errorCodeOf({ json }))) return undefined;
    if (status !== 401 && status !== 403)
      throw new KafkaTrouble(`The schema registry at ${url} answered ${status}`);
    const keys = token ? 'token, logicalCluster and identityPoolId' : 'username and password';
    throw new BarycastError(
      'KAFKA',
      `The schema registry at ${url} refused us. Check schemaRegistry.${keys}.`,
    );
  }

  private async call(path: string, body?: object, mayRenew = true): Promise<JsonAnswer> {
    const { url, username, password, token, logicalCluster, identityPoolId, tls } = this.options;
    const lease = token ? await tokenSourceOf(token, 'schemaRegistry.token').lease() : undefined;
    const headers = {
      'content-type': 'application/vnd.schemaregistry.v1+json',
      ...(password && {
        authorization: basicAuthorization(username!, reveal(password, 'schemaRegistry.password')),
      }),
      ...(lease && { authorization: `Bearer ${lease.token}` }),
      ...(logicalCluster && { 'target-sr-cluster': logicalCluster }),
      ...(identityPoolId && { 'confluent-identity-pool-id': identityPoolId }),
    };
    const service = { title: `the schema registry at ${url}`, key: 'schemaRegistry', tls };
    const answer = await requestJson(
      service,
      url.replace(/\/+$/, '') + path,
      headers,
      body && JSON.stringify(body),
    );
    return answer.status === 401 && lease?.discard() && mayRenew ? this.call(path, body, false) : answer;
  }
}
