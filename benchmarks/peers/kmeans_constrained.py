"""k-means-constrained, on every core, with its defaults for all but the number of starts."""

import json
import sys
import time

import numpy as np
from k_means_constrained import KMeansConstrained

task = json.load(sys.stdin)
positions, starts = np.array(task["positions"]), task["starts"]
model = KMeansConstrained(
    task["heads"], size_max=task["capacity"], n_init=starts, n_jobs=-1 if starts > 1 else 1, random_state=0
)
began = time.perf_counter()
model.fit(positions)
seconds = time.perf_counter() - began
assert np.bincount(model.labels_).max() <= task["capacity"]
objective = np.square(positions - model.cluster_centers_[model.labels_]).sum()
print(json.dumps({"seconds": seconds, "objective": float(objective)}))
