"""spopt's maximal covering model, solved by HiGHS through PuLP to the same gap as ours. Building the model counts."""

import json
import sys
import time

import numpy as np
import pulp
from scipy.spatial.distance import cdist
from spopt.locate import MCLP

task = json.load(sys.stdin)
positions = np.array([[sensor.get(axis, 0) for axis in "xyz"] for sensor in task["sensors"]])
weights, distances = np.array([sensor["weight"] for sensor in task["sensors"]]), cdist(positions, positions)
began = time.perf_counter()
model = MCLP.from_cost_matrix(distances, weights, task["range"], task["facilities"])
model.problem.solve(pulp.HiGHS(msg=False, gapRel=1e-4, timeLimit=task["limit"]))
seconds = time.perf_counter() - began
chosen = [site for site, variable in enumerate(model.fac_vars) if (variable.value() or 0) > 0.5]
covered = weights[(distances[:, chosen] <= task["range"]).any(axis=1)].sum()
proved = model.problem.sol_status == pulp.LpSolutionOptimal
print(json.dumps({"seconds": seconds, "objective": float(covered), "proved": proved}))
