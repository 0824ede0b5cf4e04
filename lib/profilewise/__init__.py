"""Profile-wise analysis of mechanistic models.

The names in `__all__` are the whole public interface. Every subpackage is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"
__all__ = [
    "Bivariate",
    "Coverage",
    "Fit",
    "Sample",
    "Study",
    "StudyError",
    "Univariate",
    "bivariate",
    "check_coverage",
    "exact_band",
    "fit",
    "from_loglik",
    "load_results",
    "load_study",
    "sample",
    "univariate",
]

if TYPE_CHECKING:
    from profilewise._api import *  # noqa: F403


def __getattr__(name: str) -> Any:
    # On demand, since the command line and the workflow import this package and need no compiler.
    if name not in __all__:
        raise AttributeError(f"module 'profilewise' has no attribute {name!r}")
    globals()[name] = getattr(import_module("profilewise._api"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
