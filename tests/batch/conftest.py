import pytest

from tests.batch.runs import NIGHTS, finish, start_batch
from tests.nights import contents, write_night


@pytest.fixture(scope="session")
def archive(tmp_path_factory):
    root = tmp_path_factory.mktemp("archive")
    for name in NIGHTS:
        write_night(root / f"{name}.edf", duration_s=600)
    return root


@pytest.fixture(scope="session")
def undisturbed(archive, tmp_path_factory):
    """Every file that a plain local run leaves."""
    out = tmp_path_factory.mktemp("undisturbed")
    status, log = finish(start_batch(archive, out))
    assert status == 0, log
    return contents(out)
