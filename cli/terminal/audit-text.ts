import type { Audit } from '../../topology/tooling/audit/audit.js';
import type { Experiment } from '../../topology/tooling/audit/experiment.js';
import { formatNumber, formatTable, printable } from './text.js';

const HEADER = [
  'the observer sees',
  'claimed',
  'delta',
  'audited',
  'ceiling',
  'runs',
  'false +',
  'false -',
  '',
];
const LEFT_ALIGNED = [0, HEADER.length - 1];

const epsilonText = (epsilon: number): string => (epsilon === Infinity ? 'none' : epsilon.toFixed(3));

function rowOf(finding: Audit['findings'][number], remark = ''): string[] {
  const { subject, claimed, delta, audited, ceiling, errors, verdict } = finding;
  return [
    subject,
    epsilonText(claimed),
    formatNumber(delta, 2).replace('.0e', 'e'),
    epsilonText(audited),
    epsilonText(ceiling),
    ...[errors.runs, errors.falsePositives, errors.falseNegatives].map((count) => formatNumber(count)),
    verdict === 'violation' ? 'VIOLATION' : remark,
  ];
}

function conclusion({ verdict, confidence, notes }: Audit | Experiment): string[] {
  const level = `${Number((100 * confidence).toPrecision(14))}%`;
  return [
    '',
    `Audited epsilons are lower bounds, which hold together with ${level} confidence.`,
    ...notes.map(printable),
    verdict === 'violation'
      ? 'Verdict: violation.'
      : 'Verdict: no violation found. An audit can refute a claim, and never prove one.',
  ];
}

export function formatAudit(audit: Audit): string {
  const { pipeline, method, planted, findings, checks } = audit;
  return [
    printable(`${pipeline}   ${method}${planted ? `   with the planted fault ${planted}` : ''}`),
    formatTable([HEADER, ...findings.map((finding) => rowOf(finding))], LEFT_ALIGNED),
    ...checks.map(({ verdict, detail }) => (verdict === 'violation' ? `VIOLATION: ${detail}` : detail)),
    ...conclusion(audit),
  ].join('\n');
}

export function formatExperiment(experiment: Experiment): string {
  const { sigma, batches, batchSize, epochs, buffer, findings, poissonEpsilon, lowerBound } = experiment;
  const rows = findings.map((finding) => rowOf(finding, finding.refutesPoisson ? 'above Poisson' : ''));
  return [
    `batched Gaussian   sigma ${sigma}   batches ${batches} of ${batchSize}   epochs ${epochs}   buffer ${buffer}`,
    formatTable([HEADER.with(0, 'order, adversary'), ...rows], LEFT_ALIGNED),
    `Poisson sampling would have epsilon ${epsilonText(poissonEpsilon)}, which is no guarantee here.`,
    `By formula, one fully shuffled epoch leaks at least ${epsilonText(lowerBound)} in the worst case.`,
    ...conclusion(experiment),
  ].join('\n');
}
