"""Draw the README's picture from the simulated customers: python docs/images/make.py"""

from pathlib import Path

from matplotlib.figure import Figure

from multipartition import MultiPartitionClustering, datasets, plots

model = MultiPartitionClustering(random_state=0).fit(datasets.make_customers(1000, random_state=0).table)
figure = Figure(figsize=(10, 4.4), layout="constrained")
figure.suptitle("The same 1,000 simulated customers, grouped in two ways", fontweight="bold")
for block, ax in zip(model.summary()["blocks"], figure.subplots(1, 2), strict=True):
    plots.row_map(model, block["block"], ax=ax)
    ax.set_title(f"By {', '.join(block['columns'][:3])}, …", loc="left", fontsize="medium")
    ax.set_xlabel("")
    lines = [
        ", ".join(cluster["description"].partition(";")[0].split(", ")[:2]) for cluster in block["clusters"]
    ]
    labels = [f"{number}: {line}" for number, line in enumerate(lines)]
    ax.legend(ax.collections, labels, loc="upper left", bbox_to_anchor=(0, 0), frameon=False, markerscale=2)
figure.savefig(Path(__file__).with_name("customers.png"), dpi=100)
