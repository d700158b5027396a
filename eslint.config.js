import { readdirSync } from 'node:fs';
import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import typescript from 'typescript-eslint';
import { noCycles } from './tools/lint/no-cycles.js';

const layers = ['common', 'operators', 'connectors', 'topology', 'client', 'cli', 'tools', 'bench', 'test'];

/** Lets `folder` import its own files and those of `allowed`, and no package in `banned`. */
function layer(folder, allowed, banned = []) {
  const forbidden = layers.filter((name) => name !== folder && !allowed.includes(name));
  const patterns = [
    {
      regex: `^(\\.\\./)+(${forbidden.join('|')})/`,
      message: `${folder}/ may import only: ${allowed.join(', ') || 'itself'}.`,
    },
    ...banned.map((regex) => ({ regex, message: `${folder}/ must not use this module.` })),
  ];
  return { files: [`${folder}/**/*.ts`], rules: { 'no-restricted-imports': ['error', { patterns }] } };
}

const methods = readdirSync(new URL('operators/methods', import.meta.url));
const kafkajs = '^kafkajs';

export default defineConfig(
  { ignores: ['dist', '**/*.generated.ts'] },
  js.configs.recommended,
  typescript.configs.recommended,
  { languageOptions: { globals: { console: 'readonly', process: 'readonly', URL: 'readonly' } } },
  {
    files: ['**/*.ts'],
    ignores: ['test/**', '*.config.ts', 'operators/core/kernel/assembly/**'],
    extends: [typescript.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
  },
  layer('common', [], [kafkajs]),
  layer('operators', ['common'], [kafkajs, '^(node:)?(fs|net|http|https|tls|child_process|timers)(/|$)']),
  layer('connectors', ['common']),
  {
    files: ['operators/methods/**/*.ts'],
    rules: {
      '@typescript-eslint/no-restricted-imports': [
        'error',
        {
          patterns: [
            {
              regex: `^(\\.\\./)+(methods/)?(${methods.join('|')})/`,
              message: 'What methods share belongs in core/ or privacy/.',
            },
          ],
        },
      ],
    },
  },
  layer('topology', ['common', 'operators', 'connectors'], [kafkajs]),
  layer('client', ['common', 'operators', 'topology'], [kafkajs]),
  layer('cli', ['common', 'topology'], [kafkajs]),
  {
    files: ['test/**/*.ts', 'tools/**/*.ts'],
    rules: {
      'no-restricted-imports': [
        'error',
        {
          patterns: [
            { regex: '^(\\.\\./)+bench/', message: 'What benchmarks share with others belongs in tools/.' },
          ],
        },
      ],
    },
  },
  {
    files: ['**/*.ts'],
    plugins: { barycast: { rules: { 'no-cycles': noCycles(layers.filter((name) => name !== 'test')) } } },
    rules: { 'barycast/no-cycles': 'error' },
  },
  {
    files: [
      'operators/**/*.ts',
      'topology/stages/**/*.ts',
      'topology/protocols/local-privacy/{shuffler,aggregator}/*.ts',
      'topology/kafka/engine/{task-session,task-input,commit-policy}.ts',
    ],
    rules: {
      'no-restricted-properties': [
        'error',
        { object: 'Date', property: 'now', message: 'Time comes from the context.' },
        { object: 'Math', property: 'random', message: 'Randomness comes from the seed.' },
      ],
    },
  },
);
