import { fixture, hex } from './binary.js';

export const SPARKPLUG_START_MS = Date.UTC(2026, 0);
/** By the names in tools/fixtures/binary/write_sparkplug.py. */
export const PAYLOADS = Object.fromEntries(
  Object.entries(fixture('sparkplug')).map(([name, text]) => [name, hex(text)]),
);

export function topicOf(name) {
  if (name === 'state') return 'spBv1.0/STATE/scada';
  const isBirth = /birth$/.test(name) && !name.startsWith('after');
  const type = isBirth ? 'BIRTH' : name.endsWith('death') ? 'DEATH' : name === 'command' ? 'CMD' : 'DATA';
  return name.includes('node') ? `spBv1.0/plant/N${type}/edge` : `spBv1.0/plant/D${type}/edge/pump`;
}
