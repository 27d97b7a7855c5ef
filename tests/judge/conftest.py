from functools import lru_cache

import pytest

import spectral

shared_solve = lru_cache(maxsize=64)(spectral.solve)


@pytest.fixture(autouse=True)
def _one_reference_for_each_problem(monkeypatch):
    """Most of these tests judge another scheme on the same few problems."""
    monkeypatch.setattr(spectral, "solve", shared_solve)
