import { z } from 'zod';
import { positiveDuration } from '../../common/duration.js';
import { kafkaOptions, saslExtensions } from '../../connectors/kafka/options.js';
import { clientCredentials, mskIamOptions } from '../../connectors/tokens/options.js';
import { pipelineSchema } from '../../topology/pipeline/schema.js';

const text = z.string();
const count = z.int().min(1);
const port = count.max(65_535);
const labels = z.record(text, text);
const objects = z.array(z.looseObject({}));
const memory = text.regex(/^\d+(\.\d+)?(Mi|Gi)$/);
const brokers = z.array(text.regex(/^[\w.-]+:\d{1,5}$/));
const section = <Shape extends z.ZodRawShape>(shape: Shape): z.ZodObject => z.strictObject(shape).partial();

const { source, privacy, party } = pipelineSchema.shape;
const spec = pipelineSchema.omit({ name: true, kafka: true }).extend({
  source: source.omit({ file: true, decode: true }).extend({ topic: source.shape.topic.unwrap() }),
  privacy: privacy.unwrap().omit({ shufflerKeys: true, aggregatorKeys: true }).optional(),
  party: party.unwrap().omit({ keys: true }).optional(),
});

const workload = {
  replicas: z.int().min(0),
  resources: section({ requests: z.looseObject({}), limits: z.looseObject({ memory: memory.optional() }) }),
  autoscaling: section({
    enabled: z.boolean(),
    minReplicas: count,
    maxReplicas: count,
    lagThreshold: count,
    brokers,
  }),
  logLevel: z.enum(['debug', 'info', 'warn', 'error', 'silent']),
  stuckAfter: positiveDuration,
  env: objects,
  secrets: z.record(text.regex(/^[a-z0-9]([a-z0-9-]{0,50}[a-z0-9])?$/), text.min(1)),
  serviceAccountAnnotations: labels,
  podAnnotations: labels,
  podLabels: labels,
  nodeSelector: labels,
  tolerations: objects,
  affinity: z.looseObject({}),
  runAsUser: count.nullable(),
};

const credentials = { kafkaSecret: text, kafkaUsername: text };

const keyHolder = section({ ...workload, ...credentials, keySecret: text });

const pipeline = section({
  ...workload,
  ...credentials,
  files: z.record(text.regex(/^[\w.-]+$/), text),
  sourcePartitions: count,
  keySecret: text,
  shuffler: keyHolder,
  aggregator: keyHolder,
}).extend({ spec });

/** helm/values.yaml, which documents each key. */
export const chartValues = section({
  global: z.looseObject({}),
  pipelines: z.record(text.regex(/^[a-z]([a-z0-9-]*[a-z0-9])?$/), pipeline),
  image: section({
    repository: text.min(1),
    tag: text,
    pullPolicy: z.enum(['Always', 'IfNotPresent', 'Never']),
    pullSecrets: objects,
  }),
  kafka: section({
    brokers,
    settings: kafkaOptions.omit({ brokers: true, tls: true, sasl: true }),
    tls: section({ enabled: z.boolean(), caSecret: text, caKey: text }),
    auth: section({
      type: z.enum(['none', 'mtls', 'plain', 'scram-sha-256', 'scram-sha-512', 'oauthbearer', 'aws-msk-iam']),
      username: text,
      existingSecret: text,
      keys: section({ password: text, token: text, clientSecret: text, cert: text, key: text }),
      oauth: clientCredentials.omit({ clientId: true, clientSecret: true }).partial(),
      extensions: saslExtensions,
      aws: mskIamOptions.omit({ mechanism: true }).partial(),
    }),
  }),
  defaults: section(workload),
  http: section({ host: text, port }),
  networkPolicy: section({
    enabled: z.boolean(),
    metricsFrom: objects,
    kafkaTo: objects,
    kafkaPorts: z.array(port),
    servicesTo: objects,
    extraEgress: objects,
  }),
  serviceMonitor: section({ enabled: z.boolean(), interval: text, labels }),
  alerts: section({ enabled: z.boolean(), labels }),
  dashboard: section({ enabled: z.boolean(), labels }),
  strimzi: section({
    cluster: text,
    apiVersion: text.regex(/^kafka\.strimzi\.io\/\w+$/),
    topics: z.boolean(),
    users: z.boolean(),
  }),
});
