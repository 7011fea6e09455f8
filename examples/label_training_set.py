"""Labels a training set for a learned solver: MatNet's instances, with near-optimal tours.

python examples/label_training_set.py COUNT STOPS OUTPUT.npz
"""

import sys

import numpy as np

import gpu_atsp

count = int(sys.argv[1])
stops = int(sys.argv[2])
output = sys.argv[3]

costs = np.random.default_rng(0).integers(0, 10**6, (count, stops, stops), np.int32)
costs[:, np.arange(stops), np.arange(stops)] = 0
for via in range(stops):  # shortest paths, so that no detour is a short cut
    np.minimum(costs, costs[:, :, via, None] + costs[:, None, via, :], out=costs)

labels = gpu_atsp.solve_batch(costs, seed=0)
np.savez(output, matrices=costs / 1e6, tours=labels.tours, optimal=labels.optimal)
print(f"mean cost {labels.costs.mean() / 1e6:.4f}, {labels.optimal.mean():.1%} proved optimal")
