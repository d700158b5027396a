import { readFileSync } from 'node:fs';
import { z } from 'zod';
import { centralMethods, localMethods } from '../../operators/registry.js';
import { privateSourceSpec, TOPIC_SETTINGS } from '../../topology/kafka/admin/topic-specs.js';
import { RIGHTS } from '../../topology/pipeline/rights.js';
import { pipelineSchema } from '../../topology/pipeline/schema.js';
import { projectPath } from '../project.js';
import { chartValues } from './chart-values.js';

const json = (value: unknown): string => `${JSON.stringify(value, null, 2)}\n`;
const jsonSchema = (schema: z.ZodType): string =>
  json(z.toJSONSchema(schema, { io: 'input', target: 'draft-7' }));

function withRightsTable(page: string): string {
  const rows = RIGHTS.map(
    ({ role, type, name, operations }) => `| ${role} | ${type} | \`${name}\` | ${operations.join(', ')} |\n`,
  );
  return page.replace(/(\| Role \| Resource .*\n.*\n)(\|.*\n)*/, (_, head: string) => head + rows.join(''));
}

/** By path, the files that repeat what the code knows, as they should be. */
export function generatedFiles(): Record<string, string> {
  return {
    'schemas/pipeline.schema.json': jsonSchema(pipelineSchema),
    'helm/values.schema.json': jsonSchema(chartValues),
    'helm/files/topic-settings.json': json({ ...TOPIC_SETTINGS, reports: privateSourceSpec('').settings }),
    'helm/files/local-methods.json': json(Object.keys(localMethods)),
    'helm/files/central-methods.json': json(Object.keys(centralMethods)),
    'helm/files/rights.json': `[\n${RIGHTS.map((right) => `  ${JSON.stringify(right)}`).join(',\n')}\n]\n`,
    'docs/security.md': withRightsTable(readFileSync(projectPath('docs/security.md'), 'utf8')),
  };
}
