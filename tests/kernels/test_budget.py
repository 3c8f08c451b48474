"""The default memory budget heeds every limit that would kill the process."""

import psutil
import pytest
from distributed import Client

from tvdenoise.common import budget


@pytest.mark.parametrize(
    ("own", "name"),
    [
        ("0::/jobs/7/step", "jobs/7/memory.max"),
        ("0::/jobs/7/step", "jobs/7/step/memory.max"),
        ("3:cpu:/other\n4:blkio,memory:/jobs/7/step", "memory/jobs/memory.limit_in_bytes"),
        ("4:memory:/as/the/host/sees/it", "memory/memory.limit_in_bytes"),
    ],
)
def test_the_limit_of_any_group_above_the_process_counts(tmp_path, monkeypatch, own, name):
    monkeypatch.setattr(budget, "_CGROUPS", tmp_path)
    monkeypatch.setattr(budget, "_OWN_CGROUPS", tmp_path / "own")
    (tmp_path / "own").write_text(own)
    (tmp_path / "memory.max").write_text("max\n")
    (tmp_path / name).parent.mkdir(parents=True)
    (tmp_path / name).write_text(f"{psutil.Process().memory_info().rss + 100_000_000}\n")
    assert budget.default_budget() == pytest.approx(50e6, rel=0.2)


def test_a_dask_workers_tasks_share_its_limit():
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "set_as_default": False}
    with Client(n_workers=1, threads_per_worker=4, memory_limit="800MB", **local) as client:
        assert client.submit(budget.default_budget).result() == 100e6
