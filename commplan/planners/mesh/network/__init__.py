"""The problem and a plan as graphs, and why a sensor is not served. The evaluator loads it, so it has no kernel."""
