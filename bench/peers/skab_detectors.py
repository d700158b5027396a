"""River's HalfSpaceTrees and scikit-learn's IsolationForest on SKAB: learned-rows file...

Prints, for each detector, threshold and file, whether each tested row is alarmed. Neither learns after the first rows.
A row is alarmed if it and the two before it score above a percentile of the rows that were learned from.
"""
import json
import sys

import numpy as np
from river import anomaly
from sklearn.ensemble import IsolationForest

learned, files = int(sys.argv[1]), sys.argv[2:]


def half_space_trees(rows):
    low, high = rows[:learned].min(0), rows[:learned].max(0)
    records = [dict(enumerate(row)) for row in ((rows - low) / np.where(high > low, high - low, 1)).tolist()]
    model = anomaly.HalfSpaceTrees(window_size=learned, seed=1)
    for record in records[:learned]:
        model.learn_one(record)
    return np.array([model.score_one(record) for record in records])


def isolation_forest(rows):
    return -IsolationForest(random_state=1).fit(rows[:learned]).score_samples(rows)


def alarms(scores, share):
    over = scores > np.quantile(scores[:learned], share)
    return (over & np.roll(over, 1) & np.roll(over, 2))[learned:].tolist()


tables = [np.loadtxt(file, delimiter=";", skiprows=1, usecols=range(1, 9)) for file in files]
detectors = {"River's HalfSpaceTrees": half_space_trees, "scikit-learn's IsolationForest": isolation_forest}
scored = {name: [detect(rows) for rows in tables] for name, detect in detectors.items()}
shares = [0.99, 0.97, 0.95, 0.9, 0.85, 0.8, 0.75, 0.7, 0.6, 0.5]
print(json.dumps({name: [[alarms(one, share) for one in all] for share in shares] for name, all in scored.items()}))
