from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest
from made_up import ngsim_scene, traffic

from lcstudy import cache, datasets, load
from lcstudy.io import description


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("LCSTUDY_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


def test_a_hit_equals_a_first_load_and_new_content_or_code_misses(folder, tmp_path, monkeypatch):
    file = tmp_path / "scene.csv"
    ngsim_scene().to_csv(file)
    first, second = load(file), load(file)
    pd.testing.assert_frame_equal(first.rows, second.rows)
    assert (first.recordings, first.sources, first.notes) == (second.recordings, second.sources, second.notes)
    assert len(list(folder.iterdir())) == 1

    ngsim_scene().assign(v_Vel=50.0).to_csv(file)
    assert load(file).rows["speed"].iloc[0] == pytest.approx(15.24)
    monkeypatch.setattr(cache, "source_digest", lambda: "edited")
    load(file)
    assert len(list(folder.iterdir())) == 3


def test_a_hit_builds_nothing_and_a_damaged_entry_is_rebuilt(folder):
    cache.cached("key", lambda: traffic({1: [1] * 5}))
    assert len(cache.cached("key", lambda: pytest.fail("built again")).rows) == 5
    (entry,) = folder.iterdir()
    entry.write_bytes(entry.read_bytes()[:100])
    along = cache.cached("key", lambda: traffic({1: [1] * 6})).rows["along"].to_numpy().copy()
    assert len(along) == 6
    assert along.tobytes() in entry.read_bytes()
    entry.write_bytes(entry.read_bytes().replace(along.tobytes(), (along + 1).tobytes()))
    assert len(cache.cached("key", lambda: traffic({1: [1] * 7})).rows) == 7


def test_an_edited_reader_neither_meets_nor_spoils_the_stored_table(folder, tmp_path, monkeypatch):
    ngsim_scene().to_csv(file := tmp_path / "scene.csv")
    right = load(file).rows["along"]
    with monkeypatch.context() as patch:
        patch.setitem(description.LENGTH_UNITS, "ft", 0.3)
        assert not load(file).rows["along"].equals(right)
    assert load(file).rows["along"].equals(right)


def test_concurrent_writers_and_pruning(folder, monkeypatch):
    monkeypatch.setattr(cache, "MOST_ENTRIES", 8)

    def fetch(number):
        return len(cache.cached(str(number % 20), lambda: traffic({1: [1] * (1 + number % 20)})).rows)

    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(fetch, range(60))) == [1 + number % 20 for number in range(60)]
    cache.cached("last", lambda: traffic({1: [1]}))
    assert len(list(folder.iterdir())) == 8


def test_an_unwritable_cache_only_costs_time(folder):
    folder.write_text("a file where the folder should be")
    assert len(cache.cached("key", lambda: traffic({1: [1] * 5})).rows) == 5


def test_the_best_data_set_on_disk_is_chosen(tmp_path, monkeypatch):
    monkeypatch.setenv("LCSTUDY_DATA", str(tmp_path))
    for name in ("excerpt", "full"):
        (tmp_path / name).mkdir()
    assert datasets.best_on_disk() == "simulated"
    for name in ("excerpt", "full"):
        ngsim_scene().to_csv(tmp_path / name / "scene.csv")
        assert datasets.best_on_disk() == name
    assert datasets.short_name(str(tmp_path / "excerpt")) == "excerpt-path"
