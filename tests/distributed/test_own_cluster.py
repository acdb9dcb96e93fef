import pandas as pd
from typer.testing import CliRunner

from multipartition import datasets, load
from multipartition._command import cluster, inputs
from multipartition.cli import app


def test_the_command_starts_a_cluster_for_a_large_folder(tmp_path, monkeypatch):
    table, folder, start = datasets.make_customers(600, 0).table, tmp_path / "parts", cluster.local_cluster
    folder.mkdir()
    table[:250].to_parquet(folder / "0.parquet", index=False)
    table[250:].to_parquet(folder / "1.parquet", index=False)
    monkeypatch.setattr(inputs, "_MEMORY_BYTES", 1_000)
    monkeypatch.setattr(cluster, "local_cluster", lambda spill: start(spill, 2))

    for line in (
        f"fit {folder} -o {tmp_path / 'fit'}",
        f"predict {tmp_path / 'fit/model.mpm'} {folder} -o {tmp_path / 'again.csv'}",
    ):
        result = CliRunner().invoke(app, line.split(), catch_exceptions=False)
        assert result.exit_code == 0, result.output
        assert "Starting a local cluster" in result.output

    labels = pd.read_csv(tmp_path / "fit/labels.csv")
    assert labels.equals(pd.read_csv(tmp_path / "again.csv"))
    assert (labels[["block_0", "block_1"]] == load(tmp_path / "fit/model.mpm").predict(table)).all(axis=None)
