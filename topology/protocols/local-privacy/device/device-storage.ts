/** Where a device keeps what it has spent, its last reports, and any residual, which gives readings away. */
export interface DeviceStorage {
  /** Null or undefined only if nothing was ever saved. */
  load(): string | null | undefined | Promise<string | null | undefined>;
  /** Must replace the text whole, and finish only once it would survive a power cut. */
  save(text: string): void | Promise<void>;
  /** Runs `work` alone. Needed only if other processes or tabs reach the same text. */
  lock?<Result>(work: () => Promise<Result>): Promise<Result>;
}

/** Forgets the budget when the program ends. For trials and simulations. */
export function memoryStorage(): DeviceStorage {
  let stored: string | undefined;
  return { load: () => stored, save: (text) => void (stored = text) };
}

const queues = new WeakMap<DeviceStorage, Promise<unknown>>();

/** Runs `work` after all earlier work on this storage, whichever device asked for it. */
export function exclusively<Result>(storage: DeviceStorage, work: () => Promise<Result>): Promise<Result> {
  const result = (queues.get(storage) ?? Promise.resolve()).then(() =>
    storage.lock ? storage.lock(work) : work(),
  );
  queues.set(
    storage,
    result.catch(() => undefined),
  );
  return result;
}
