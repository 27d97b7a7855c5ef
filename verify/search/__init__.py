"""A seeded search for counterexamples to a conjecture, over a family of problems."""

from verify.search.family import Family
from verify.search.hunt import find_counterexample
from verify.search.result import SearchResult

__all__ = ["Family", "SearchResult", "find_counterexample"]
