"""The public functions and classes, which `profilewise` hands out."""

from profilewise._api.functions import bivariate, check_coverage, exact_band, fit, load_results, sample, univariate
from profilewise._api.results import Bivariate, Coverage, Fit, Sample, Univariate
from profilewise._api.studies import Study, from_loglik, load_study
from profilewise.study.errors import StudyError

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
