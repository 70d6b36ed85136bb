import os

import pytest
from hypothesis import settings

from lcstudy import datasets, load
from lcstudy.simulate import simulate

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    os.environ["LCSTUDY_CACHE"] = str(tmp_path_factory.mktemp("cache"))


@pytest.fixture(scope="session")
def excerpt_folder():
    folder = datasets.data_folder().resolve() / "excerpt"
    if not folder.is_dir():
        pytest.skip("needs the real excerpt, which is not in the data folder (see docs/data.md)")
    return folder


@pytest.fixture(scope="session")
def excerpt(excerpt_folder):
    return load(excerpt_folder)


@pytest.fixture(scope="session")
def simulation():
    return simulate()
