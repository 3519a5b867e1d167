"""The short form of `make soak`."""

import pytest

from benchmarks import soak


@pytest.mark.alone
def test_load():
    report = soak.under_load(seconds=3)
    assert report["targets sent"] == report["statuses"] > 1000
    assert report["calls answered"] > 4


@pytest.mark.timeout(600)
def test_faults():
    assert list(soak.under_faults()) == [fault.__name__ for fault in soak.FAULTS]
