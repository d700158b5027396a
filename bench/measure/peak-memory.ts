import { existsSync, readFileSync } from 'node:fs';

/** The most that this process has had resident. */
export function peakMb(): number {
  // On Linux maxRSS is at least what the parent used when it forked.
  const status = existsSync('/proc/self/status') ? readFileSync('/proc/self/status', 'utf8') : '';
  return Number(/VmHWM:\s*(\d+)/.exec(status)?.[1] ?? process.resourceUsage().maxRSS) / 1024;
}
