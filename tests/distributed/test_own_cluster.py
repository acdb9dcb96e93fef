import os
import signal
import subprocess
import sys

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


ON_ONE_WORKER = """
from multipartition import cli
from multipartition._command import cluster, inputs
inputs._MEMORY_BYTES, start = 0, cluster.local_cluster
cluster.local_cluster = lambda spill: start(spill, 1)
cli.main()
"""


def test_ctrl_c_reaches_the_workers_too_and_ends_quietly(tmp_path):
    datasets.make_customers(300, 0).table.to_parquet(tmp_path / "t.parquet")
    with subprocess.Popen(
        [sys.executable, "-c", ON_ONE_WORKER, "fit", "t.parquet", "-o", "never", "--n-init", "500"],
        cwd=tmp_path,
        env=os.environ | {"TMPDIR": str(tmp_path)},
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        next(stage for stage in process.stderr if "Binning" in stage)
        os.killpg(process.pid, signal.SIGINT)
        said = process.stderr.read()
    assert said.endswith("Interrupted.\n") and "Traceback" not in said
    assert process.returncode == 130 and os.listdir(tmp_path) == ["t.parquet"]
