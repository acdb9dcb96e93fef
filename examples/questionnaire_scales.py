"""Which items of a questionnaire form a scale, and each person's score on it. The answers are simulated."""

import numpy as np
import pandas as pd

from multipartition import MultiPartitionClustering

rng, topics = np.random.default_rng(0), ["calm", "outgoing", "tidy"]
traits = 0.6 * rng.normal(size=(600, 1)) + 0.8 * rng.normal(size=(600, 3))  # related, as real ones are
leanings = 0.8 * traits.repeat(6, axis=1) * ([1, 1, 1, 1, 1, -1] * 3) + 0.6 * rng.normal(size=(600, 18))
items = [f"{topic}_{k}" for topic in topics for k in range(1, 7)]
answers = pd.DataFrame(1 + np.digitize(leanings, [-1.3, -0.4, 0.4, 1.3]), columns=items)

model = MultiPartitionClustering(random_state=0).fit(answers)
print(model.summary())  # three trends, each with its reliability and its reversed item
scores = model.trait_scores(answers).filter(like="trait_0")
model.report("scales.html")

assert sorted(trend.columns for trend in model.trends_) == [tuple(items[k : k + 6]) for k in (0, 6, 12)]
print(scores.corr().round(2))
