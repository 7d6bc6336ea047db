"""scikit-learn's KMeans, on every core, with its defaults for all but the number of starts."""

import json
import sys
import time

import numpy as np
from sklearn.cluster import KMeans

task = json.load(sys.stdin)
positions = np.array(task["positions"])
KMeans(2, n_init=1).fit(positions[:1000])  # starts its threads, outside the timing
model = KMeans(task["heads"], n_init=task["starts"], random_state=0)
began = time.perf_counter()
model.fit(positions)
print(json.dumps({"seconds": time.perf_counter() - began, "objective": float(model.inertia_)}))
