"""What a notebook needs and an estimator does not: listings, tables, style and checks.

Everything here works on your own functions and estimators too.
"""

from mcbook.literate.claims import Claims, Range
from mcbook.literate.coverage import Coverage, coverage_experiment
from mcbook.literate.display import show, table
from mcbook.literate.exercises import self_check
from mcbook.literate.setup import book_seed, use_style

__all__ = [
    "Claims",
    "Coverage",
    "Range",
    "book_seed",
    "coverage_experiment",
    "self_check",
    "show",
    "table",
    "use_style",
]
