import csv
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest

import relaybench
from relaybench.sweeps import workers
from relaybench.sweeps.reading import read_sweep
from relaybench.workflows import sweep

SWEEP = """goal = "satisfaction"
methods = ["regular", "greedy"]
relays = [1, 3]
seeds = 4
[[generate]]
kind = "scatter"
users = [20, 40]
candidates = 15
"""
EXAMPLES = sorted((Path(__file__).parents[3] / "examples/sweeps").glob("*.toml"))


@pytest.fixture
def workspace(cli):
    Path("sweep.toml").write_text(SWEEP)
    return cli


def timeless(rows):
    return [{**row, "seconds": None} for row in rows]


def table(path):
    with Path(path).open(newline="") as file:
        return list(csv.DictReader(file))


def test_the_command_writes_a_row_for_each_run_a_summary_and_plots(workspace):
    outcome = workspace("sweep", "--workers", 1)
    rows = table("sweep-results/results.csv")
    assert len({(r["users"], r["relays"], r["method"], r["seed"]) for r in rows}) == len(rows) == 32
    assert len(table("sweep-results/summary.csv")) == 8
    assert Path("sweep-results/objective.png").read_bytes().startswith(b"\x89PNG")
    assert "minus regular" in outcome.out
    last = read_sweep(Path("sweep.toml")).trials[-1]
    alone = relaybench.plan(last.source.site(3), method="greedy", relays=3, seed=3)
    assert float(rows[-1]["objective"]) == alone.objective
    assert "--resume" in workspace("sweep").err


def test_one_process_two_and_a_dask_cluster_that_loses_a_worker_agree(workspace):
    pytest.importorskip("distributed")
    alone = relaybench.sweep(workers=1)
    assert {row["status"] for row in alone.results} == {"ok"}
    with ExitStack() as cluster:

        def start(*arguments):
            command = [sys.executable, Path(__file__).with_name("dask_node.py"), *arguments]
            node = cluster.enter_context(
                subprocess.Popen(command, stdout=subprocess.PIPE, text=True)
            )
            cluster.callback(node.kill)
            return node

        scheduler = start().stdout.readline().strip()
        doomed, survivor = start(scheduler), start(scheduler)
        assert all(worker.stdout.readline() for worker in (doomed, survivor))
        on_dask = relaybench.sweep(
            scheduler=scheduler, progress=lambda done, total: done == 5 and doomed.kill()
        )
        assert doomed.wait() != 0
    for other in (on_dask, relaybench.sweep(workers=2)):
        assert timeless(other.results) == timeless(alone.results)
        assert other.summary == alone.summary


def test_a_stopped_or_widened_sweep_runs_only_what_it_lacks(workspace, monkeypatch):
    def interrupt(done, total):
        if done == 10:
            raise KeyboardInterrupt

    ran, run_trial = [], workers.run_trial
    whole = relaybench.sweep(workers=1)
    monkeypatch.setattr(workers, "run_trial", lambda trial: ran.append(trial) or run_trial(trial))
    monkeypatch.setattr(sweep, "_write", lambda *arguments: None)
    with pytest.raises(KeyboardInterrupt):
        relaybench.sweep(output="out", workers=1, progress=interrupt)
    journal = Path("out/journal.jsonl")
    journal.write_bytes(journal.read_bytes()[:-9])
    resumed = relaybench.sweep(output="out", workers=1, resume=True)
    assert (len(ran), timeless(resumed.results)) == (33, timeless(whole.results))
    for old, new, more in [("seeds = 4", "seeds = 5", 8), ("= 15", "= 16", 32)]:
        ran.clear()
        Path("sweep.toml").write_text(SWEEP.replace(old, new))
        relaybench.sweep(output="out", workers=1, resume=True)
        assert len(ran) == more


def test_infeasible_runs_are_counted_and_an_edited_site_is_run_again(cli, monkeypatch):
    monkeypatch.setattr(sweep, "_write", lambda *arguments: None)
    site = """area.size_m = [100, 100]
        nodes = { bases = [[0, 0]], users = [[90, 90]], candidates = [[5, 5]] }
        model = { kind = "disk", service_radius_m = 10 }"""
    Path("site.toml").write_text(site)
    Path("sweep.toml").write_text(
        'goal = "fewest"\nmethods = "auto"\nsites = "site.toml"\nseeds = 2'
    )
    (row,) = relaybench.sweep(output="out", workers=1).summary
    assert (row["runs"], row["infeasible"], row["mean"]) == (2, 2, None)
    Path("site.toml").write_text(site.replace("90", "80"))
    assert "2 runs to do" in cli("sweep", "-o", "out", "--resume", "--workers", 1).err


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ('"greedy"', '"gredy"', "Did you mean 'greedy'"),
        ('"scatter"', '"scater"', "Did you mean 'scatter'"),
        ("users", "user", "Did you mean 'users'"),
        ("[20, 40]", "[]", "empty list"),
        ("[20, 40]", "[20, -1]", "'users' is -1"),
        ("seeds = 4", "seeds = 0", "'seeds' is 0"),
        ("relays = [1, 3]", "", "no relay budget"),
        ("seeds = 4", 'seeds = 1\nmeasures = ["second"]', "Did you mean 'seconds'"),
        (SWEEP[SWEEP.index("[[") :], "", "no site"),
    ],
)
def test_a_faulty_sweep_file_is_explained(workspace, old, new, said):
    Path("sweep.toml").write_text(SWEEP.replace(old, new))
    outcome = workspace("sweep", "--workers", 1)
    assert (outcome.status, said in outcome.err) == (2, True), outcome.err


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_each_example_lays_out_a_grid_of_distinct_runs_on_sound_sites(path):
    trials = read_sweep(path).trials
    assert len({tuple(trial.labels.items()) for trial in trials}) == len(trials)
    for source in {trial.source for trial in trials}:
        site = source.site(1)
        assert site.area.contains(site.users.xy_m).all()
