import { BarycastError } from '../../common/errors.js';
import { KafkaConnection } from '../../connectors/kafka/connection.js';
import type { Pipeline } from '../pipeline/schema.js';

export async function connect(pipeline: Pipeline): Promise<KafkaConnection> {
  if (!pipeline.source.topic)
    throw new BarycastError('CONFIG', 'This needs a pipeline with source.topic, and this one reads a file.');
  return KafkaConnection.open(pipeline.kafka!, `barycast-${pipeline.name}`, pipeline.limits.batchBytes);
}

export async function withConnection<T>(
  pipeline: Pipeline,
  use: (kafka: KafkaConnection) => Promise<T>,
): Promise<T> {
  const kafka = await connect(pipeline);
  try {
    return await use(kafka);
  } finally {
    await kafka.close();
  }
}
