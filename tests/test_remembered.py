"""The cache of results: when it answers, when it must not, and what a broken one costs."""

import ast
import functools
import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from made_up import traffic
from stored_results import ROOT

from lcstudy import cache, fingerprint
from lcstudy.numerics import stats
from lcstudy.papers.delpiano2021 import random_walk
from lcstudy.papers.li2018 import bicycle, preview
from lcstudy.papers.zhang2025 import clustering

SERIES = np.random.default_rng(0).random((2, 12, 5))


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("LCSTUDY_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(cache, "fingerprint", fingerprint.fingerprint)
    monkeypatch.setattr(cache, "_versions_met", {})
    return tmp_path / "cache"


def computes(call):
    """Whether `similarity` itself runs. A profiler tells, since a spy in the package would count as an edit."""
    called = []
    sys.setprofile(lambda frame, *_: called.append(frame.f_code.co_name))
    try:
        call()
    finally:
        sys.setprofile(None)
    return "similarity" in called


def test_equal_arguments_are_answered_from_disk_and_any_other_is_computed():
    plain = clustering.similarity.__wrapped__(SERIES, "Euclidean")
    assert computes(lambda: clustering.similarity(SERIES, "Euclidean"))
    assert not computes(lambda: clustering.similarity(SERIES.copy(), "Euclidean"))
    clustering.similarity(SERIES, "Euclidean")[:] = 0  # what a caller does to a result stays with the caller
    np.testing.assert_array_equal(clustering.similarity(SERIES, "Euclidean"), plain)
    assert computes(lambda: clustering.similarity(SERIES, "window mean"))
    assert computes(lambda: clustering.similarity(np.nextafter(SERIES, 1), "Euclidean"))


def test_every_remembered_function_has_a_fingerprint_that_another_process_finds_too():
    names = ["lcstudy.io.read:read_files", "lcstudy.simulate:simulate"]
    for path in sorted(ROOT.glob("lcstudy/**/*.py")):
        module, tree = (
            ".".join(path.relative_to(ROOT).with_suffix("").parts),
            ast.parse(path.read_text("utf-8")),
        )
        for holder in [tree, *(node for node in tree.body if isinstance(node, ast.ClassDef))]:
            names += [
                f"{module}:{'' if holder is tree else holder.name + '.'}{node.name}"
                for node in holder.body
                if "remembered" in map(ast.unparse, getattr(node, "decorator_list", []))
            ]
    script = (
        "import pkgutil, sys; from lcstudy.fingerprint import fingerprint;"
        "print(*(fingerprint(pkgutil.resolve_name(name)) for name in sys.argv[1:]))"
    )
    # Both are fresh: here, other tests have imported old paths, which adds names to the packages that held them.
    ours, theirs = (
        subprocess.check_output([sys.executable, "-c", script, *names[::order]], text=True).split()[::order]
        for order in (1, -1)
    )
    assert ours == theirs
    assert "None" not in theirs
    assert len(set(theirs)) == len(names) > 10


def test_a_statistic_that_a_reader_edits_is_always_computed(folder):
    table, notebook = pd.DataFrame({"track": [1, 2, 3], "x": [1.0, 2.0, 6.0]}), {"__name__": "__main__"}
    found = []
    for name in ("mean", "median"):
        exec(f"def statistic(rows): return {{'x': rows['x'].{name}()}}", notebook)
        found.append(stats.bootstrap(table, notebook["statistic"], resamples=5)["value"].item())
    assert found == [3, 2]
    assert not folder.exists()


def mine(*arguments):
    return 0


@pytest.mark.parametrize(
    ("holder", "name", "value"),
    [
        (preview, "HIGHEST", preview.HIGHEST._replace(delay=0.5)),
        (preview, "_search", mine),
        (preview, "_search", functools.wraps(preview._search)(lambda *arguments: 0)),
        (preview, "_search", functools.cache(mine)),
        (preview, "descend", functools.partial(preview.descend, most_steps=3)),
        (preview, "descend", np.median),
        (preview.descend, "__defaults__", (3,)),
        (preview.loop, "propagator", mine),
        (preview.loop, "_ARCSIN", (1.0,)),
        (bicycle, "SLOWEST", 1.0),
        (bicycle.Vehicle, "__eq__", mine),
        (bicycle.Vehicle, "matrices", mine),
        (preview.Manoeuvre, "duration", property(mine)),
        (fingerprint, "source_digest", lambda: "edited"),
        (fingerprint, "versions", lambda: {"numpy": "9"}),
    ],
)
def test_whatever_a_reader_replaces_in_the_package_meets_no_stored_result(monkeypatch, holder, name, value):
    before = fingerprint.fingerprint(preview.fit_all)
    with monkeypatch.context() as patch:
        patch.setattr(holder, name, value)
        assert fingerprint.fingerprint(preview.fit_all) != before
    assert fingerprint.fingerprint(preview.fit_all) == before is not None


def test_a_module_that_is_imported_late_counts_too(monkeypatch):
    assert fingerprint.fingerprint(random_walk.calibrate)
    monkeypatch.setattr("lcstudy.papers.delpiano2021.nsga2.repeatable_nsga2", mine)
    assert fingerprint.fingerprint(random_walk.calibrate) is None


def test_after_an_edit_is_undone_that_process_stores_nothing(folder, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setitem(clustering.DISTANCES, "mine", mine)
        clustering.similarity(SERIES, "Euclidean")
    clustering.similarity(SERIES, "Euclidean")
    assert not folder.exists()


def test_compiled_code_heeds_an_edited_constant(monkeypatch):
    model = random_walk.Doblog(0.1, 1.0, 0.5, 0.2, 0.1)
    before = model.walk(walks=2)
    monkeypatch.setattr(random_walk, "STEP", 2 * random_walk.STEP)
    assert not np.allclose(model.walk(walks=2), before)


def test_a_file_edited_under_a_live_kernel_turns_the_cache_off(tmp_path, monkeypatch):
    (source := tmp_path / "method.py").touch()
    monkeypatch.setattr(fingerprint, "_SOURCES", [source])
    monkeypatch.setattr(fingerprint, "_MODIFIED", [source.stat().st_mtime_ns])
    assert fingerprint.fingerprint(1)
    os.utime(source, (1, 1))
    assert fingerprint.fingerprint(1) is None


def test_a_road_has_no_fingerprint():
    assert fingerprint.fingerprint([traffic({1: [1] * 5})]) is None


@given(st.lists(st.sampled_from(list(clustering.DISTANCES.values())), min_size=6, max_size=6))
def test_the_packages_lambdas_are_told_apart(chosen):
    first, second = chosen[:3], chosen[3:]
    assert (fingerprint.fingerprint(first) == fingerprint.fingerprint(second)) == (first == second)


@pytest.mark.parametrize(
    "damage", [lambda old: b"", lambda old: old[:-9], lambda old: old[:-200] + b"\x01" + old[-199:]]
)
def test_a_damaged_entry_is_computed_again_and_mended(folder, damage):
    right = clustering.similarity(SERIES, "Euclidean")
    (entry,) = folder.iterdir()
    entry.write_bytes(damage(whole := entry.read_bytes()))
    np.testing.assert_array_equal(clustering.similarity(SERIES, "Euclidean"), right)
    assert entry.read_bytes() == whole


def test_a_full_or_unwritable_cache_costs_only_time(folder, monkeypatch, capfd):
    right = clustering.similarity.__wrapped__(SERIES, "Euclidean")
    folder.write_text("a file where the folder should be")
    np.testing.assert_array_equal(clustering.similarity(SERIES, "Euclidean"), right)
    folder.unlink()

    def full(path, content):
        path.touch()
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("pathlib.Path.write_bytes", full)
    np.testing.assert_array_equal(clustering.similarity(SERIES, "Euclidean"), right)
    assert list(folder.iterdir()) == []
    assert capfd.readouterr() == ("", "")


def test_it_keeps_what_was_used_last_within_its_bound_and_touches_no_other_file(folder, monkeypatch):
    monkeypatch.setattr(cache, "PRUNE_EVERY", 1)
    clustering.similarity(SERIES, "Euclidean")
    (first,) = folder.iterdir()
    monkeypatch.setattr(cache, "MOST_BYTES", 3.5 * first.stat().st_size)
    others = [
        folder / "notes.txt",
        folder / ".writing-now" / first.name,
        folder / ".writing-killed" / first.name,
    ]
    for path in others:
        path.parent.mkdir(exist_ok=True)
        path.touch()
    os.utime(others[2].parent, (1, 1))
    for shift in range(1, 9):
        for entry in folder.glob("*.pickle"):  # a file system's clock may be coarse
            os.utime(entry, (entry.stat().st_mtime - 10,) * 2)
        assert not computes(lambda: clustering.similarity(SERIES, "Euclidean"))
        clustering.similarity(SERIES + shift, "Euclidean")
    assert len(list(folder.glob("*.pickle"))) == 3
    assert [path.exists() for path in others] == [True, True, False]
