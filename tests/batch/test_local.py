"""Two files of a batch are in hand at once."""

import threading

import pytest

from tests.io.making import noise
from tvdenoise import write_image
from tvdenoise.batch import local
from tvdenoise.batch.jobs import BatchSettings, run_job
from tvdenoise.batch.plan import plan
from tvdenoise.pipeline.options import Options


@pytest.fixture
def jobs(tmp_path):
    for seed in range(4):
        write_image(tmp_path / f"{seed}.png", noise((300, 310), seed=seed))
    return plan([str(tmp_path)], f"{tmp_path}/out/")


def settings(**keywords):
    return BatchSettings(Options(**{"weight": 0.1, "threads": 2} | keywords), overwrite=True)


def test_files_overlap_and_come_out_in_order_as_they_would_alone(jobs, monkeypatch):
    alone = [run_job(job, settings()).job.target.read_bytes() for job in jobs]
    both = threading.Barrier(2, timeout=60)
    monkeypatch.setattr(local, "run_job", lambda *given: (both.wait(), run_job(*given))[1])
    assert [report.job for report in local.run_locally(jobs, settings())] == jobs
    assert [job.target.read_bytes() for job in jobs] == alone


@pytest.mark.parametrize("limit", [{"threads": 1}, {"max_memory": "1MB"}])
def test_limits_on_threads_and_memory_keep_files_apart(jobs, limit):
    used = set()
    list(local.run_locally(jobs, settings(**limit), lambda *_: used.add(threading.get_ident())))
    assert used == {threading.get_ident()}


def test_a_cancelled_batch_stops_both_files_and_leaves_no_draft(jobs):
    def cancel(*_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        list(local.run_locally(jobs, settings(tol=0, max_epochs=10**8), cancel))
    assert not list(jobs[0].target.parent.iterdir())
