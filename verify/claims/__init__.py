"""The paper's claims as checks: each holds, fails or is undecided."""

from verify.claims.checking import check
from verify.claims.report import Report
from verify.claims.verdict import Claim

__all__ = ["Claim", "Report", "check"]
