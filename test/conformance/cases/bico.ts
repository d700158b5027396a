export default {
  operator: { method: 'bico', k: 3, coresetSize: 100 },
  otherValues: { maxK: 8, k: 4, coresetSize: 10 },
};
