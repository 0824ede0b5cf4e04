"""95% profile intervals by pyPESTO."""

from typing import Any

import numpy as np
from pypesto import profile


def pypesto_intervals(problem: Any, result: Any, optimizer: Any) -> np.ndarray:
    """On the problem's own parameter scale."""
    profile.parameter_profile(problem, result, optimizer, progress_bar=False)
    ratio, paths = profile.chi2_quantile_to_ratio(0.95), result.profile_result.list[0]
    return np.array(
        [
            profile.calculate_approximate_ci(paths[k].x_path[k], paths[k].ratio_path, ratio)
            for k in problem.x_free_indices
        ]
    )
