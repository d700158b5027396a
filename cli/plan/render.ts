import type { PrivacyPlan } from '../../topology/tooling/planner/plan-privacy.js';
import { escapeMarkup, lineChart } from '../../topology/tooling/view/line-chart.js';
import { counted, formatTable, printable } from '../terminal/text.js';
import type { Block, Section } from './blocks.js';
import { budgetSection } from './budget-section.js';
import { errorSection } from './error-section.js';
import { retentionSection } from './retention-section.js';

const STYLE = `body{font:15px/1.5 sans-serif;color:#1f2328;background:#fff;max-width:760px;margin:2em auto;padding:0 1em}
h1{font-size:1.3em;overflow-wrap:anywhere}h2{font-size:1.1em;margin-top:2em}p{margin:.4em 0}div{overflow-x:auto;margin:1em 0}
table{border-collapse:collapse}th,td{padding:.15em .7em;text-align:right;border-bottom:1px solid #e1e4e8}
th:first-child,td:first-child{text-align:left;padding-left:0;white-space:pre}`;

function headingOf({ pipeline, method, epsilon, devices, windows, sample }: PrivacyPlan): string {
  const heading = `${pipeline}: ${method} at epsilon ${epsilon}, ${counted(devices, 'device')}, ${counted(windows, 'window')}`;
  return sample ? `${heading}, a sample of ${counted(sample.readings, 'reading')}` : heading;
}

function sectionsOf(plan: PrivacyPlan): Section[] {
  return [
    budgetSection(plan),
    errorSection(plan),
    ...(plan.retention ? [retentionSection(plan.retention)] : []),
    ...(plan.notes.length > 0 ? [{ title: 'Notes', blocks: plan.notes }] : []),
  ];
}

export function planText(plan: PrivacyPlan): string {
  const textOf = (block: Block): string =>
    typeof block === 'string'
      ? `${printable(block)}\n`
      : Array.isArray(block)
        ? `\n${formatTable(block, [0])}\n\n`
        : '';
  const sections = sectionsOf(plan).map(
    ({ title, blocks }) => `${title.toUpperCase()}\n${blocks.map(textOf).join('')}`,
  );
  return [printable(headingOf(plan)), ...sections]
    .join('\n\n')
    .replace(/\n{3,}/g, '\n\n')
    .trimEnd();
}

const tagged =
  (tag: string) =>
  (text: string): string =>
    `<${tag}>${escapeMarkup(text)}</${tag}>`;

function markupOf(block: Block): string {
  if (typeof block === 'string') return tagged('p')(block);
  if (!Array.isArray(block)) return `<div>${lineChart(block)}</div>`;
  const rows = block.map((cells, row) => `<tr>${cells.map(tagged(row === 0 ? 'th' : 'td')).join('')}</tr>`);
  return `<div><table>${rows.join('\n')}</table></div>`;
}

/** One page that loads nothing and runs nothing. */
export function planPage(plan: PrivacyPlan): string {
  return [
    '<!doctype html><html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">',
    `<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">`,
    `${tagged('title')(`Privacy plan for ${plan.pipeline}`)}<style>${STYLE}</style>`,
    tagged('h1')(headingOf(plan)),
    ...sectionsOf(plan).flatMap(({ title, blocks }) => [tagged('h2')(title), ...blocks.map(markupOf)]),
    '</html>\n',
  ].join('\n');
}
