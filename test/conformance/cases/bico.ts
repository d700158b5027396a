export default {
  operator: { method: 'bico', k: 3, coresetSize: 100 },
  otherValues: { maxK: 2, k: 4, coresetSize: 10 },
  needs: { maxK: { k: 'auto' } },
};
