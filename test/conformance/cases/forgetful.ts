export default {
  operator: { method: 'forgetful', k: 3, halfLife: '90s', coresetSize: 100 },
  otherValues: { maxK: 2, k: 4, halfLife: '10s', init: 'previous', coresetSize: 10 },
  needs: { maxK: { k: 'auto' } },
};
