// The devices to which the shuffler deals tokens, from a CSV or JSON file.
import { randomBytes } from 'node:crypto';
import { BarycastError } from '../../../../common/errors.js';
import { entryIn } from '../../../../common/maps.js';
import { fromHex } from '../../../../common/portable-bytes.js';
import { messagesOf, openDataFile } from '../../../../connectors/files/data-file.js';
import { UNICODE_ONLY } from '../../../../connectors/files/text.js';
import { textOf } from '../../../../connectors/formats/rows.js';
import { KEY_BYTES } from '../../../../connectors/hpke/key-schedule.js';
import { canAgree, senderKeyOf } from '../../../../connectors/hpke/node-sealer.js';
import { seededRandom } from '../../../../operators/core/random.js';
import type { Job } from '../../../pipeline/compile.js';
import { declaredGroups } from '../../../pipeline/privacy-settings.js';

export interface Holder {
  /** The key of its tokens' messages. */
  readonly device: string;
  readonly publicKey: Uint8Array;
}

/** By group. */
export type Roster = ReadonlyMap<string | null, readonly Holder[]>;

const KEY_PATTERN = new RegExp(`^[0-9a-f]{${2 * KEY_BYTES}}$`);

/** Undefined unless the pipeline deals tokens. Errors name lines, and never devices. */
export async function rosterOf({ pipeline, local }: Job): Promise<Roster | undefined> {
  const path = pipeline.privacy?.roster;
  if (path === undefined) return undefined;
  const parameters = local!.firstParameters(seededRandom('roster'));
  const { tokens } = local!.mechanism(parameters).dealt!;
  const groups = declaredGroups(pipeline);
  const fields = ['device', 'publicKey', ...(pipeline.groupBy === undefined ? [] : ['group'])];
  const roster = new Map<string | null, Holder[]>();
  const [devices, keys, probe] = [new Set<string>(), new Set<string>(), senderKeyOf(randomBytes(KEY_BYTES))];

  function enrol([device, written, named]: (string | undefined)[]): string | undefined {
    const group = named ?? null;
    const key = written?.toLowerCase() ?? '';
    if (device === undefined) return 'has no device';
    if (!KEY_PATTERN.test(key) || !canAgree(probe, fromHex(key))) return 'has no publicKey from newTokenKey';
    if (!groups.includes(group)) return 'has no group from privacy.groups';
    if (devices.has(device) || keys.has(key)) return 'repeats an earlier device or key';
    devices.add(device);
    keys.add(key);
    entryIn(roster, group, () => []).push({ device, publicKey: fromHex(key) });
    return undefined;
  }

  const file = await openDataFile({ path, format: 'auto', limits: pipeline.limits, ...UNICODE_ONLY }, fields);
  for await (const messages of messagesOf(file, fields)) {
    for (let at = 0; at < messages.count; at++) {
      const refuse = (problem: string | undefined): void => {
        const { line } = messages.origin(at) as { line: number };
        if (problem) throw new BarycastError('CONFIG', `privacy.roster: line ${line} of ${path} ${problem}.`);
      };
      messages.decode(at, {
        row: (values) => refuse(enrol(values.map(textOf))),
        unreadable: (_, detail) => refuse(`cannot be read: ${detail}`),
      });
    }
  }
  if (devices.size === 0) throw new BarycastError('CONFIG', `privacy.roster: ${path} lists no device.`);
  const largest = Math.max(...[...roster.values()].map(({ length }) => length));
  if (largest <= tokens) return roster;
  throw new BarycastError(
    'CONFIG',
    `privacy.roster has ${largest} devices for a deal of ${tokens} tokens. Raise operator.tokens.`,
  );
}
