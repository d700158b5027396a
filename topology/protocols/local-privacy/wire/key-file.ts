import { link, open, readFile, rename, rm } from 'node:fs/promises';
import { BarycastError, messageOf } from '../../../../common/errors.js';
import { type KeyRing, newKeyRing, parseKeyRing, type KeyRole } from './key-ring.js';

export async function readKeyFile(path: string, role: KeyRole): Promise<KeyRing> {
  const text = await readFile(path, 'utf8').catch((error: unknown) => {
    throw new BarycastError('CONFIG', `Cannot read the ${role}'s key file: ${messageOf(error)}`);
  });
  const ring = parseKeyRing(text);
  if (!ring)
    throw new BarycastError('CONFIG', `${path} is damaged, or is not a file from "barycast keygen".`);
  if (ring.role !== role)
    throw new BarycastError('CONFIG', `${path} holds the ${ring.role}'s keys, not the ${role}'s.`);
  return ring;
}

/** Refuses to replace a file. */
export function createKeyFile(path: string, role: KeyRole): Promise<KeyRing> {
  return writeThroughDraft(path, () => Promise.resolve(newKeyRing(role)), link);
}

export function changeKeyFile(
  path: string,
  role: KeyRole,
  change: (ring: KeyRing) => KeyRing,
): Promise<KeyRing> {
  return writeThroughDraft(path, async () => change(await readKeyFile(path, role)), rename);
}

/** A crash leaves the old file or the new one. The draft is also a lock, so two changes cannot lose a key. */
async function writeThroughDraft(
  path: string,
  makeRing: () => Promise<KeyRing>,
  publish: (draft: string, path: string) => Promise<void>,
): Promise<KeyRing> {
  const draftPath = `${path}.draft`;
  const refuse = (ifExists: string) => (error: NodeJS.ErrnoException) => {
    throw new BarycastError(
      'CONFIG',
      error.code === 'EEXIST' ? ifExists : `Cannot write ${path}: ${error.message}`,
    );
  };
  const draft = await open(draftPath, 'wx', 0o600).catch(
    refuse(`${draftPath} exists. Remove it if no other keygen is running.`),
  );
  try {
    const ring = await makeRing();
    await draft.writeFile(`${JSON.stringify(ring, null, 2)}\n`);
    await draft.sync();
    await publish(draftPath, path).catch(refuse(`${path} exists already. To add a key to it, use --rotate.`));
    if (publish === link) await rm(draftPath);
    return ring;
  } catch (error) {
    await rm(draftPath, { force: true });
    throw error;
  } finally {
    await draft.close();
  }
}
