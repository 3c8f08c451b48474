import json
import os
import shutil
import signal
from pathlib import Path

import dask
import dask.array as da
import numpy as np
import pytest
import zarr
from distributed import Client, LocalCluster, get_task_stream

from tests.io.making import grain, noise, run, zarr_picture
from tvdenoise import ConvergenceWarning, denoise
from tvdenoise.batch import lazy
from tvdenoise.cli.main import main
from tvdenoise.io import write_image


@pytest.fixture(scope="module")
def client():
    settings = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with (
        LocalCluster(n_workers=2, **settings) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


@pytest.mark.parametrize("in_place", [False, True])
def test_a_batch_survives_a_killed_worker(client, tmp_path, capsys, in_place):
    os.mkdir("in")
    for seed in range(6):
        write_image(f"in/{seed}.tif", noise((2, 30, 31), np.uint16, seed))
    Path("in/bad.png").write_text("no picture")
    write_image("mask.png", noise((30, 31)) > 240)
    flags = ["--weight", "0.1", "--mask", "mask.png", "--json", "--overwrite"]
    assert main(["denoise", "in", "-o", "local", *flags]) == 1
    local = capsys.readouterr().out

    def arm(marker):
        """The worker that gets file 3 dies: in the middle, or in place just after writing it."""
        from tvdenoise.batch import cluster, jobs

        def die_once(job, fraction):
            if job.source.name == "3.tif" and fraction > 0.5 and not marker.exists():
                marker.touch()
                os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))

        def run_job(job, recipe):
            report = jobs.run_job(job, recipe, None if in_place else die_once)
            die_once(job, 1)
            return report

        cluster.run_job = run_job

    client.wait_for_workers(2)
    client.run(arm, tmp_path / "killed")
    out = "in" if in_place else "remote"
    assert main(["denoise", "in", "-o", out, "--scheduler", client.scheduler.address, *flags]) == 1

    assert Path("killed").exists()
    if in_place:
        shutil.copy("in/bad.png", "local")
    assert contents(out) == contents("local")

    def comparable(lines):
        return {f["input"]: f | {"seconds": 0, "output": 0} for f in map(json.loads, lines)}

    assert comparable(capsys.readouterr().out.splitlines()) == comparable(local.splitlines())


def test_a_noise_map_the_type_and_warnings_travel_to_the_workers_and_back(client, capsys):
    write_image("in.tif", 30000 + noise((30, 31)).astype(np.uint16))
    write_image("map.tif", np.linspace(60, 90, 930).reshape(30, 31))
    flags = ["denoise", "in.tif", "--noise-map", "map.tif", "--rician", "--dtype", "uint8", "-o"]
    assert main([*flags, "here.tif"]) == 0
    assert main([*flags, "there.tif", "--scheduler", client.scheduler.address]) == 0
    assert Path("here.tif").read_bytes() == Path("there.tif").read_bytes()
    assert capsys.readouterr().err.count("in.tif: rounding to whole numbers") == 2


def test_the_tiles_of_a_large_file_are_tasks_on_the_cluster(client):
    write_image("large.tif", noise((500, 600)))
    flags = ["denoise", "large.tif", "--weight", "0.1", "--max-memory", "1MB", "-o"]
    assert main([*flags, "here.tif"]) == 0
    with get_task_stream(client) as tasks:
        assert main([*flags, "there.tif", "--scheduler", client.scheduler.address]) == 0
    assert len(tasks.data) >= 4
    assert Path("there.tif").read_bytes() == Path("here.tif").read_bytes()


def test_a_worker_without_the_package_is_named_at_once(client, capsys):
    write_image("a.png", noise((20, 20)))
    client.wait_for_workers(2)
    worker = next(iter(client.nthreads()))
    client.run(
        exec,
        "import sys, tvdenoise; sys.hidden = tvdenoise; sys.modules['tvdenoise'] = None",
        {},
        workers=[worker],
    )
    try:
        assert (
            main(["denoise", "a.png", "-o", "b.png", "--scheduler", client.scheduler.address]) == 1
        )
    finally:
        client.run(exec, "import sys; sys.modules['tvdenoise'] = sys.hidden", {}, workers=[worker])
    assert f"tvdenoise is not installed on {worker}" in capsys.readouterr().err


def test_a_lazy_stack_on_the_cluster(client):
    stack = noise((4, 20, 21), np.uint16)
    image = client.compute(denoise(da.from_array(stack), 0.1).image).result()
    np.testing.assert_array_equal(image, denoise(stack, 0.1).image, strict=True)


@pytest.mark.parametrize(
    ("shape", "keywords"),
    [
        ((12, 13), {}),
        ((2, 3, 12, 13), {"mask": noise((12, 13)) > 240}),
        ((2, 12, 13, 4), {"mask": noise((2, 12, 13)) > 240}),
        ((3, 2, 12, 13), {"channel_axis": 0}),
    ],
)
def test_a_lazy_stack_is_solved_when_asked_and_once(shape, keywords, monkeypatch):
    solved, solve = [], lazy.denoise_stacks
    monkeypatch.setattr(lazy, "denoise_stacks", lambda *args: solved.append(1) or solve(*args))
    stack = noise(shape)
    result, expected = denoise(da.from_array(stack, 5), **keywords), denoise(stack, **keywords)
    assert not solved
    names = ["image", "gap", "solution", "converged", "epochs", "weight", "noise", "model"]
    for name, value in zip(names, dask.compute(*(getattr(result, n) for n in names)), strict=True):
        np.testing.assert_array_equal(value, getattr(expected, name), err_msg=name)
    assert len(solved) == len(expected.planes)


def test_one_plane_of_a_lazy_stack_costs_one_plane_and_can_warn():
    result = denoise(da.from_array(noise((5, 12, 13))), 0.1, max_epochs=1)
    with pytest.warns(ConvergenceWarning) as warned:
        result.image[3].compute()
    assert len(warned) == 1


def test_bad_lazy_arguments_are_refused_at_once():
    with pytest.raises(TypeError, match="real numbers"):
        denoise(da.zeros((2, 5, 6), dtype=complex))
    with pytest.raises(ValueError, match="mask must have shape"):
        denoise(da.zeros((2, 5, 6)), mask=np.zeros((6, 5), bool))


def test_the_cluster_replaces_only_a_zarrs_pixels_and_resumes_by_the_record(client, capsys):
    zarr.create_group("plate.zarr")
    zarr_picture("plate.zarr/0", grain(20, 24))
    Path("plate.zarr/0/notes.txt").write_text("mine")
    flags = f"--overwrite --skip-existing --weight 0.001 --scheduler {client.scheduler.address}"
    assert run(f"plate.zarr/0 -o plate.zarr {flags}") == 1
    for target in ("plate.zarr/0", "plate.zarr/0", "b.ome.tif"):
        assert run(f"plate.zarr/0 -o {target} {flags}") == 0
    assert capsys.readouterr().err.count("warning: plate.zarr/0: its record says") == 1
    np.testing.assert_array_equal(zarr.open("plate.zarr/0/0"), denoise(grain(20, 24), 0.001).image)
    assert Path("plate.zarr/0/notes.txt").exists() and b"</OME>" in Path("b.ome.tif").read_bytes()
