interface Disposable {
  dispose(): void;
}

const registry = new FinalizationRegistry<Disposable>((resource) => resource.dispose());

/**
 * Disposes of `resource` some time after `owner` is garbage, in case a user forgets to. `resource` must not refer
 * to `owner`. The result disposes of it at once instead.
 */
export function disposeWhenForgotten(owner: object, resource: Disposable): () => void {
  registry.register(owner, resource, resource);
  return () => {
    if (registry.unregister(resource)) resource.dispose();
  };
}
