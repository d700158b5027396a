/** Folds `value` into `state` with MurmurHash3's finaliser. For choices that are public: it hides nothing. */
export function mix(state: number, value: number): number {
  let hash = (state + 0x9e3779b9) ^ value;
  hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
  hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
  return (hash ^ (hash >>> 16)) >>> 0;
}
