export default {
  operator: { method: 'kmeans', k: 3 },
  otherValues: { maxK: 8, k: 4, seeding: 'k-means||', maxReadings: 1000 },
  neutralValues: { threads: 3 },
};
