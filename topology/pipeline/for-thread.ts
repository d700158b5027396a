// A pipeline is plain data but for its token callbacks, which travel to a thread as ports.
import { MessagePort, type WorkerOptions } from 'node:worker_threads';
import { callbackOfPort, portToCallback } from '../../connectors/tokens/callback-port.js';
import type { TokenCallback } from '../../connectors/tokens/options.js';
import type { Pipeline } from './schema.js';

function withTokens(pipeline: Pipeline, replace: (token: unknown) => unknown): Pipeline {
  const inLogin = <Login extends object | undefined>(login: Login): Login =>
    login && 'token' in login ? { ...login, token: replace(login.token) } : login;
  const inKafka = (kafka: Pipeline['kafka']): Pipeline['kafka'] =>
    kafka && { ...kafka, sasl: inLogin(kafka.sasl) };
  const { kafka, party, schemaRegistry } = pipeline;
  return {
    ...pipeline,
    kafka: inKafka(kafka),
    party: party && { ...party, kafka: inKafka(party.kafka) },
    schemaRegistry: inLogin(schemaRegistry),
  };
}

/** The options of a Worker whose `workerData` is `data`. */
export function threadOptions<Data extends { pipeline: Pipeline }>(data: Data): WorkerOptions {
  const transferList: MessagePort[] = [];
  const pipeline = withTokens(data.pipeline, (token) => {
    if (typeof token !== 'function') return token;
    transferList.push(portToCallback(token as TokenCallback));
    return transferList.at(-1);
  });
  // No thread reads the source.
  pipeline.source = { ...pipeline.source, decode: undefined };
  return { workerData: { ...data, pipeline }, transferList, execArgv: [] };
}

/** For a thread that logs in: the pipeline that it was sent, with callbacks again. */
export function withCallbacks(pipeline: Pipeline): Pipeline {
  return withTokens(pipeline, (token) => (token instanceof MessagePort ? callbackOfPort(token) : token));
}
