"""The allocation step (Ning and Cassandras, 3.1): the exact least-power links for heads that stand still.

    minimise Σ power(sensor, head) · link   with `links_per_sensor` links a sensor and at most `capacity` a head

Links are optimal exactly when there are prices ≥ 0, positive only at full heads, under which every sensor holds its
cheapest heads by power + price. `choice` gives the sensors their cheapest heads at the last prices. `flow` then mends
the loads along shortest paths, which keeps that true. So a small move of the heads costs little work.
"""
