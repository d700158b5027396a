// The kernel is AssemblyScript. It uses no garbage collector: callers allocate and free.
export * from './cf-tree';
export * from './k-means';
export * from './k-median';
export * from './mean-shift';
export * from './sketch';

export function allocate(bytes: usize): usize {
  return heap.alloc(bytes);
}

export function release(pointer: usize): void {
  heap.free(pointer);
}
