import csv
import json

import excerpt_content
import numpy as np
import pytest
from made_up import ngsim_scene


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda table: table.sample(frac=1, random_state=0).iloc[:, ::-1].rename(columns=str.lower), ""),
        (lambda table: table[1:], "another revision"),
        (
            lambda table: table.assign(Local_X=np.where(table.index == 5, np.nan, table["Local_X"])),
            "another revision",
        ),
    ],
)
def test_only_other_values_make_another_excerpt(tmp_path, monkeypatch, change, reason):
    ours, theirs = tmp_path / "ours", tmp_path / "theirs"
    ours.mkdir(), theirs.mkdir()
    ngsim_scene().to_csv(ours / "scene.csv.gz", index=False)
    change(ngsim_scene()).to_csv(theirs / "scene.csv", index=False, quoting=csv.QUOTE_ALL)
    (theirs / ".DS_Store").write_bytes(b"\0")
    monkeypatch.setattr(excerpt_content, "STORED", tmp_path / "stored.json")
    excerpt_content.STORED.write_text(json.dumps(excerpt_content.digests(ours)))
    found = excerpt_content.difference(theirs)
    assert reason in found if reason else found == ""
