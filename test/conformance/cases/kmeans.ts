export default {
  operator: { method: 'kmeans', k: 3 },
  otherValues: { maxK: 2, k: 4, seeding: 'k-means||', maxReadings: 1000 },
  needs: { maxK: { k: 'auto' } },
  neutralValues: { threads: 3 },
};
