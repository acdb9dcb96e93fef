"""Cell types that batches hide, found by adjusting for the batch. The measurements are simulated."""

import numpy as np
import pandas as pd
from sklearn.metrics import adjusted_rand_score

from multipartition import MultiPartitionClustering

rng = np.random.default_rng(0)
kind, batch = rng.integers(3, size=600), rng.integers(4, size=600)
logs = 3 * (kind[:, None] == np.arange(9) % 3) + rng.normal(0, 3, (4, 9))[batch] + rng.normal(size=(600, 9))
cells = pd.DataFrame(np.exp(logs)).add_prefix("marker_")

plain = MultiPartitionClustering(random_state=0).fit(cells)
print("Unadjusted, the ARI with the types is", round(adjusted_rand_score(kind, plain.labels_[:, 0]), 2))

cells["batch"] = [f"run {number}" for number in batch]
model = MultiPartitionClustering(adjust_for="batch", random_state=0).fit(cells)
print(model.summary())
assert adjusted_rand_score(kind, model.labels_[:, 0]) > 0.9
