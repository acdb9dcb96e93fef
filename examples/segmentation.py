"""Segments from a battery of ratings: choose a count, describe, name and assign. The people are simulated."""

import numpy as np
import pandas as pd

from multipartition import MultiPartitionClustering

rng = np.random.default_rng(0)
age = rng.integers(18, 80, 800)
needs = np.column_stack([(age - 49) / 25 + 0.7 * rng.normal(size=800), rng.normal(size=800)])
motives = [f"{need}_{k}" for need in ("comfort", "culture") for k in range(1, 5)]
ratings = np.digitize(needs.repeat(4, axis=1) + 0.7 * rng.normal(size=(800, 8)), [-1.4, -0.5, 0.5, 1.4])
people = pd.DataFrame(1 + ratings, columns=motives).assign(age=age, town=rng.choice(["small", "large"], 800))

# These ratings hold no natural groups, so the segments are cuts, and their number is yours to choose.
model = MultiPartitionClustering(blocks=[motives], n_clusters=4, random_state=0).fit(people)
counts = model.compare_counts(people, counts=[2, 3, 4, 5], n_splits=5)
print(counts[["explained", "smallest_share", "reproduced"]].round(2))

means = people.groupby(model.labels_[:, 0])[["comfort_1", "culture_1"]].mean() > 3
names = {
    (False, False): "Campers",
    (False, True): "Explorers",
    (True, False): "Loungers",
    (True, True): "Tourers",
}
model.name_clusters([names[tuple(row)] for row in means.to_numpy()])

who = model.describe_clusters(people)
print(who.round(2))
assert who.index[0] == ("age", "mean")

model.short_form(people, n_columns=4).to_excel("short_form.xlsx")
model.report("segments.html", descriptors=who)
