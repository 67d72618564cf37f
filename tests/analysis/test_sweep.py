import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

import contcanni as cc
from contcanni.systems.kernel import kernel_of

STOCK = cc.Model.ode(
    {"x": "r*x - crowding*x^2 - h"}, {"r": 1, "K": 2, "h": 0.01, "crowding": "r/K"}, {"x": "K"}, free="h", range=(0, 1)
)
RANDOM = {"random": {"r": (0.5, 1.5), "K": (1, 2)}, "count": 30, "seed": 7}


def test_grid_gives_one_tidy_table():
    table = cc.sweep(STOCK, grid={"r": [0.5, 1], "K": [1, 2, 3]})
    assert table["set"] == list(range(6)) and set(table["label"]) == {"LP1"}
    assert table["h"] == pytest.approx([row["r"] * row["K"] / 4 for row in table])
    assert "6 sets: 6 ok" in str(table) and len(table.plot(path=None).collections[0].get_offsets()) == 6


def test_a_set_that_fails_is_a_row_with_its_reason():
    rows = list(cc.sweep(STOCK, sets=[{"K": 1}, {"K": 0}, {"K": 9}]))
    assert [row["status"] for row in rows] == ["ok", "failed", "no point"] and "crowding" in rows[1]["message"]


def test_the_model_is_compiled_once():
    cc.sweep(STOCK, sets=[{"K": 1}])
    before = kernel_of.cache_info().misses
    cc.sweep(STOCK, **RANDOM, workers=1)
    assert kernel_of.cache_info().misses == before


def test_the_table_does_not_depend_on_the_workers():
    alone = cc.sweep(STOCK, **RANDOM, workers=1).to_csv()
    assert cc.sweep(STOCK, **RANDOM, workers=2).to_csv() == alone
    with ThreadPoolExecutor(3) as threads:
        assert cc.sweep(STOCK, **RANDOM, executor=threads).to_csv() == alone
    assert cc.sweep(STOCK, **RANDOM | {"seed": 8}).to_csv() != alone


def test_on_a_dask_cluster(command):
    from distributed import LocalCluster

    line = "sweep lifeboat --grid g12 0.6 1 12 --csv"
    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
        code, on_cluster, _ = command(line, "-", "--scheduler", cluster.scheduler_address)
        assert cluster.scheduler.n_tasks >= 8
    assert (code, on_cluster) == command(line, "-")[:2]


def test_only_a_bounded_number_of_sets_is_held_at_once(tmp_path):
    class Enough(Exception):
        pass

    def endless():
        for made in range(10**9):
            done = (tmp_path / "s.csv").read_text().count("\n") if made else 0
            assert made - done < 1100
            if done > 20:
                raise Enough
            yield {"K": 1}

    with ThreadPoolExecutor(1) as threads, pytest.raises(Enough):
        cc.sweep(STOCK, sets=endless(), path=tmp_path / "s.csv", executor=threads)


def test_resuming_from_any_cut(tmp_path):
    path, arguments = tmp_path / "s.csv", {"grid": {"g12": [0.7, 0.8, 0.9]}}
    cc.sweep(cc.load("lifeboat"), **arguments, path=path)
    whole = path.read_bytes()
    for cut in {0, 5, *range(100, len(whole), 97), *(k + 1 for k, byte in enumerate(whole) if byte == 10)}:
        path.write_bytes(whole[:cut])
        cc.sweep(cc.load("lifeboat"), **arguments, path=path)
        assert path.read_bytes() == whole


@pytest.mark.parametrize("stop", [getattr(signal, "SIGKILL", signal.SIGTERM), signal.SIGINT])
def test_a_killed_run_resumes(stop, command, tmp_path, interruptible):
    line, path = "sweep lifeboat --random g12 0.6 1 --count 90 --csv", tmp_path / "s.csv"
    process = subprocess.Popen(
        [sys.executable, "-m", "contcanni", *line.split(), path, "--workers", "2"], stderr=subprocess.DEVNULL
    )
    while process.poll() is None and not (path.exists() and path.read_bytes().count(b"\n") > 10):
        time.sleep(0.01)
    process.send_signal(stop)
    assert process.wait() == (130 if stop == signal.SIGINT else -stop)
    kept = path.read_text()
    assert command(line, path, "--workers", 1)[0] == 0
    assert (
        path.read_text().startswith(kept[: kept.rindex("\n")])
        and path.read_text() == command(line, "-", "--workers", 1)[1]
    )


def test_another_sweeps_file_is_left_alone(tmp_path):
    path = tmp_path / "s.csv"
    cc.sweep(STOCK, grid={"K": [1, 2]}, path=path)
    before = path.read_bytes()
    for model, grid in [(STOCK.with_parameters(r=2), {"K": [1, 2]}), (STOCK, {"K": [1, 3]}), (STOCK, {"r": [1, 2]})]:
        with pytest.raises(cc.InputError, match="name another file"):
            cc.sweep(model, grid=grid, path=path)
    assert path.read_bytes() == before


@pytest.mark.parametrize(
    "content",
    [
        b"r,K\n0.5,2\n1,1.5\n",
        "\ufeffr;K\r\n0,5;2\r\n;\r\n1;1,5\r\n".encode(),
        "r\tK\n5E-1\t2\n1\t1.5\n".encode("utf-16"),
        b'sep=,\nMy sets,,\n\n"r", k ,\n"0,5",2,\n1,"1,5",\n',
        "Größe,r,K\ngroß,0.5,2\nklein,1,1.5".encode("cp1252"),
    ],
)
def test_sets_as_spreadsheets_save_them(content, saved):
    assert cc.sweep(STOCK, sets=saved("sets.csv", content))["h"] == pytest.approx([0.25, 0.375])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("r,Kk\n1,2", "line 1: unknown parameter 'Kk'"),
        ("r,K\n1,2\n1,x", "line 3: K must be a number"),
        ("r;K\n1;1,234", "thousands"),
        ("r,K\n1,2,5", "more values"),
        ("r,K\n", "no sets"),
        ("r,K\n#DIV/0!,2\n1,2", "line 2: r must be a number"),
    ],
)
def test_bad_sets(content, message, saved):
    with pytest.raises(cc.InputError, match=message):
        cc.sweep(STOCK, sets=saved("sets.csv", content))


def test_a_threshold_stays_in_the_table_where_the_predator_cannot_persist_at_the_start():
    equations = {"N": "N*(1 - N/K) - 3*N*P/(1 + N)", "P": "3*N*P/(1 + N) - d*P"}
    model = cc.Model.ode(equations, {"K": 0.8, "d": 1}, {"N": 0.5, "P": 0.2}, nonnegative=True)
    rows = [row for row in cc.sweep(model, "K", (0.1, 4), grid={"d": [1, 1.5]}) if row["type"] == "H"]
    assert [row["K"] for row in rows] == pytest.approx([2, 3])
    assert [row["status"] for row in rows] == ["ok", "warning"] and "without P" in rows[1]["message"]
