import { readFileSync } from 'node:fs';
import { z } from 'zod';
import { namesOfKind } from '../../operators/registry.js';
import { pipelineSchema } from '../../topology/pipeline/schema.js';
import { PRIVATE_SOURCE_SETTINGS, TOPIC_SETTINGS } from '../../topology/pipeline/topics.js';
import { deviceShape, eventShape } from '../../topology/updates/event.js';
import { projectPath } from '../project.js';
import { allRights } from './all-rights.js';
import { chartValues } from './chart-values.js';

const json = (value: unknown): string => `${JSON.stringify(value, null, 2)}\n`;
const jsonSchema = (schema: z.ZodType): string =>
  json(z.toJSONSchema(schema, { io: 'input', target: 'draft-7', unrepresentable: 'any' }));

function withRightsTable(page: string): string {
  const rows = allRights().map(
    ({ role, type, name, operations }) => `| ${role} | ${type} | \`${name}\` | ${operations.join(', ')} |\n`,
  );
  return page.replace(/(\| Role \| Resource .*\n.*\n)(\|.*\n)*/, (_, head: string) => head + rows.join(''));
}

/** By path, the files that repeat what the code knows, as they should be. */
export function generatedFiles(): Record<string, string> {
  return {
    'schemas/pipeline.schema.json': jsonSchema(pipelineSchema),
    'schemas/event.schema.json': jsonSchema(eventShape),
    'schemas/device.schema.json': jsonSchema(deviceShape),
    'helm/values.schema.json': jsonSchema(chartValues),
    'helm/files/topic-settings.json': json({ ...TOPIC_SETTINGS, reports: PRIVATE_SOURCE_SETTINGS }),
    'helm/files/local-methods.json': json(namesOfKind('local')),
    'helm/files/central-methods.json': json(namesOfKind('central')),
    'helm/files/rights.json': `[\n${allRights()
      .map((right) => `  ${JSON.stringify(right)}`)
      .join(',\n')}\n]\n`,
    'docs/security.md': withRightsTable(readFileSync(projectPath('docs/security.md'), 'utf8')),
  };
}
