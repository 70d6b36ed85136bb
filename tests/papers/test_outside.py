import pandas as pd
import pytest
from stored_results import WITH_OUTSIDE_DATA, outside_results

from lcstudy.published import folder_of


@pytest.mark.parametrize("paper", WITH_OUTSIDE_DATA)
def test_the_stored_results_follow_from_the_outside_data(paper):
    results, folder = outside_results(paper), folder_of(paper) / "stored"
    if results is None:
        pytest.skip("the outside data is not in the data folder")
    assert set(results) == {path.name for path in folder.iterdir()}
    tables = {file: result for file, result in results.items() if isinstance(result, pd.DataFrame)}
    assert tables
    for file, table in tables.items():
        pd.testing.assert_frame_equal(
            table, pd.read_csv(folder / file), rtol=1e-3, check_dtype=False, obj=file
        )
