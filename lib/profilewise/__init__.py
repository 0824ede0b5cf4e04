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
    from profilewise._api.functions import bivariate, check_coverage, exact_band, fit, load_results, sample, univariate
    from profilewise._api.results import Bivariate, Coverage, Fit, Sample, Univariate
    from profilewise._api.studies import Study, from_loglik, load_study
    from profilewise.study.errors import StudyError


def __getattr__(name: str) -> Any:
    # On demand, since the command line and the workflow import this package and need no compiler.
    if name not in __all__:
        raise AttributeError(f"module 'profilewise' has no attribute {name!r}")
    modules = map(import_module, ("profilewise._api.studies", "profilewise._api.functions"))
    globals()[name] = next(getattr(module, name) for module in modules if hasattr(module, name))
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
