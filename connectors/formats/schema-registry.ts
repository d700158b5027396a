// A client for the Confluent Schema Registry API.
import { once } from 'node:events';
import { type IncomingMessage, request as httpRequest } from 'node:http';
import { request as httpsRequest } from 'node:https';
import { z } from 'zod';
import { BarycastError, messageOf } from '../../common/errors.js';
import { readTls, reveal, secretOption, tlsOptions } from '../credentials.js';
import { KafkaTrouble } from '../kafka/errors.js';

const TIMEOUT_MS = 10_000;
const MAX_ANSWER_LENGTH = 8 << 20;
const MAX_REFERENCES = 100;
const SCHEMA_NOT_FOUND = 40403;

export const registryOptions = z
  .strictObject({
    url: z
      .string()
      .regex(/^https?:\/\/[^\s@]+$/, 'must start with http:// or https://, and hold no password'),
    username: z
      .union([z.string().min(1), z.number()])
      .transform(String)
      .optional(),
    password: secretOption.optional(),
    tls: tlsOptions.optional(),
  })
  .refine(
    ({ username, password }) => !username === !password,
    'needs both username and password, or neither',
  );

export type RegistryOptions = z.output<typeof registryOptions>;

const stored = z.object({
  schema: z.string(),
  schemaType: z.string().nullish(),
  references: z.array(z.object({ subject: z.string(), version: z.int() })).nullish(),
});

export interface RegisteredSchema {
  readonly type: string;
  readonly text: string;
  /** The schemas that it refers to, each before those that need it. */
  readonly references: string[];
}

/** An outage is KafkaTrouble, which passes. A refusal is a BarycastError. */
export class SchemaRegistry {
  constructor(private readonly options: RegistryOptions) {}

  /** Undefined if the registry knows no such id. */
  async schema(id: number): Promise<RegisteredSchema | undefined> {
    const answer = id < 2 ** 31 ? await this.call(`/schemas/ids/${id}`) : undefined;
    if (answer === undefined) return undefined;
    const top = this.expect(stored, answer);
    const references = new Map<string, string>();
    const visited = new Set<string>();
    const follow = async ({ references: needed }: z.output<typeof stored>): Promise<void> => {
      for (const { subject, version } of needed ?? []) {
        const path = `/subjects/${encodeURIComponent(subject)}/versions/${version}`;
        if (visited.has(path) || visited.add(path).size > MAX_REFERENCES) continue;
        const found = this.expect(stored, await this.call(path));
        await follow(found);
        references.set(path, found.schema);
      }
    };
    await follow(top);
    return { type: top.schemaType ?? 'AVRO', text: top.schema, references: [...references.values()] };
  }

  /** Registers an Avro schema for a topic's values, if it is new, and returns its id. */
  async register(topic: string, schema: string): Promise<number> {
    return this.expect(
      z.object({ id: z.int() }),
      await this.call(`/subjects/${topic}-value/versions`, { schema }),
    ).id;
  }

  private expect<Shape extends z.ZodType>(shape: Shape, answer: unknown): z.output<Shape> {
    const { data } = shape.safeParse(answer);
    if (data === undefined)
      throw new KafkaTrouble(`${this.options.url} does not answer as a schema registry`);
    return data;
  }

  private async call(path: string, body?: object): Promise<unknown> {
    const { url, username, password, tls } = this.options;
    const request = (url.startsWith('https') ? httpsRequest : httpRequest)(url.replace(/\/+$/, '') + path, {
      method: body ? 'POST' : 'GET',
      headers: { 'content-type': 'application/vnd.schemaregistry.v1+json' },
      auth: password && `${username}:${reveal(password, 'schemaRegistry.password')}`,
      signal: AbortSignal.timeout(TIMEOUT_MS),
      ...(tls && readTls(tls, 'schemaRegistry.tls')),
    });
    let status: number;
    let text = '';
    try {
      const [response] = (await once(
        request.on('error', () => undefined).end(body && JSON.stringify(body)),
        'response',
      )) as [IncomingMessage];
      status = response.statusCode ?? 0;
      for await (const chunk of response.setEncoding('utf8'))
        if ((text += chunk as string).length > MAX_ANSWER_LENGTH) break;
    } catch (cause) {
      const problem = `Cannot reach the schema registry at ${url}: ${messageOf(cause) || (cause as { code?: string }).code}`;
      if (/certificate|altnames/i.test(problem))
        throw new BarycastError('KAFKA', `${problem}. Check schemaRegistry.tls.`, { cause });
      throw new KafkaTrouble(problem, { cause });
    }

    let answer: { error_code?: number; message?: string } | null | undefined;
    try {
      answer = JSON.parse(text) as object | null;
    } catch {
      // A proxy's error page. The status says what to do.
    }
    if (status === 200) return answer;
    // Only the registry's own word makes a message unreadable: a bare 404 may be a proxy in trouble.
    if (answer?.error_code === SCHEMA_NOT_FOUND) return undefined;
    if (status === 401 || status === 403)
      throw new BarycastError(
        'KAFKA',
        `The schema registry at ${url} refused us. Check schemaRegistry.username and password.`,
      );
    if (status === 409 || status === 422)
      throw new BarycastError(
        'KAFKA',
        `The schema registry refused the schema for ${path}: ${answer?.message}`,
      );
    throw new KafkaTrouble(`The schema registry at ${url} answered ${status}`);
  }
}
