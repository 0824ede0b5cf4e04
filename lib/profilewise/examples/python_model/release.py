"""Diffusion out of a sphere whose surface is held at zero concentration, as a sum of decaying modes."""

import numpy as np

MODES = np.pi * np.arange(1, 101)


def solve(parameters: dict[str, float], times: np.ndarray) -> dict[str, np.ndarray]:
    """One array for each output, with a value for each time. `parameters` holds the known ones too."""
    rates = parameters["D"] * (MODES / parameters["radius"]) ** 2
    share_inside = np.exp(-np.outer(times, rates)) @ (6 / MODES**2)
    return {"outside": parameters["load"] * (1 - share_inside)}
