declare module 'snappyjs' {
  const snappy: { uncompress(compressed: Buffer, maxLength: number): Buffer };
  export default snappy;
}

declare module 'lz4js' {
  const lz4: {
    /** Returns the index in `target` at which it stopped. */
    decompressBlock(
      source: Uint8Array,
      target: Uint8Array,
      start: number,
      length: number,
      targetStart: number,
    ): number;
  };
  export default lz4;
}
