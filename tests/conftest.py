import os
from unittest.mock import patch

import excerpt_content
import pytest
from hypothesis import settings

from lcstudy import cache, datasets, load
from lcstudy.simulate import simulate

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    os.environ["LCSTUDY_CACHE"] = str(tmp_path_factory.mktemp("cache"))


@pytest.fixture(scope="session", autouse=True)
def nothing_remembered():
    """Otherwise a test that calls a function twice would compare a result with its own stored copy."""
    with patch.object(cache, "fingerprint", lambda call: None):
        yield


@pytest.fixture(scope="session")
def excerpt_folder():
    folder = datasets.data_folder().resolve() / "excerpt"
    if reason := excerpt_content.difference(folder):
        # Where the excerpt is known to be the right one, a skip would hide that nothing was compared.
        stop = pytest.fail if os.environ.get("LCSTUDY_REQUIRE_EXCERPT") else pytest.skip
        stop(f"not compared with the real-data results: {reason}")
    return folder


@pytest.fixture(scope="session")
def excerpt(excerpt_folder):
    return load(excerpt_folder)


@pytest.fixture(scope="session")
def simulation():
    return simulate()
