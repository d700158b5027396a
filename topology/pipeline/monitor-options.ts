import { z } from 'zod';
import { positiveDuration } from '../../common/duration.js';
import { LEAST_READINGS } from '../../operators/monitoring/baseline.js';
import { expression, fieldRef } from './sections.js';

const LEARN = `must be a duration such as 7d, or a number of readings from ${LEAST_READINGS} up`;

export const monitorOptions = z.strictObject({
  learn: z
    .union([z.int().min(LEAST_READINGS, LEARN), positiveDuration.transform((ms) => ({ ms }))], {
      error: LEARN,
    })
    .optional(),
  baseline: z.string().min(1).optional(),
  names: z.record(z.string().min(1).max(200), expression).optional(),
  sensitivity: z.enum(['low', 'normal', 'high']).default('normal'),
  silentAfter: positiveDuration.optional(),
  watchLevel: z.array(fieldRef).optional(),
  sample: z.int().min(256).max(65_536).default(768),
});
