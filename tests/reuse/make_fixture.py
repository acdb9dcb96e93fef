"""Write the version 1 model file, and what it predicts for simulated rows. Run it only to renew them."""

from pathlib import Path

import numpy as np

from multipartition import MultiPartitionClustering, datasets

if __name__ == "__main__":
    here, table = Path(__file__).parent, datasets.make_customers(300, 0).table
    model = MultiPartitionClustering(random_state=0).fit(table)
    model.save(here / "version_1.mpm")
    table[:20].to_csv(here / "version_1_rows.csv", index=False)
    np.savetxt(here / "version_1_probabilities.txt", model.transform(table[:20]))
