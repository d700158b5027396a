export default {
  operator: { method: 'forgetful', k: 3, halfLife: '90s', coresetSize: 100 },
  otherValues: { maxK: 8, k: 4, halfLife: '10s', init: 'previous', coresetSize: 10 },
};
