// Loaded into a measured process, to report what it used as it exits.
import { isMainThread } from 'node:worker_threads';
import { peakMb } from './peak-memory.js';

function report(): void {
  const { user, system } = process.cpuUsage();
  const usage = { peakMb: peakMb(), cpuSeconds: (user + system) / 1e6, wallSeconds: process.uptime() };
  console.error(JSON.stringify(usage));
}

if (isMainThread) process.on('exit', report);
