// The `party` section of a pipeline file: what is this party's own, where `operator` is the same for all.
import { z } from 'zod';
import { positiveDuration } from '../../common/duration.js';
import { kafkaOptions } from '../../connectors/kafka/options.js';

export const partyOptions = z.strictObject({
  name: z.string().min(1).describe('Which of operator.parties this is.'),
  keys: z.string().min(1).describe('The file from "barycast keygen party".'),
  topic: z
    .string()
    .regex(/^[\w.-]{1,200}$/, 'may hold only letters, digits, ".", "_" and "-", up to 200')
    .describe('The topic that all parties share.'),
  timeout: positiveDuration
    .prefault('2m')
    .describe('How long the leader waits for a party. Others wait twice that.'),
  kafka: kafkaOptions.optional().describe("The shared topic's cluster, if it is not the pipeline's."),
});
