"""What a kernel knows of a compiled model, and the layout of its working memory."""

from typing import Any, NamedTuple

import numpy as np

from profilewise.model.arrays import LANES, Floats
from profilewise.model.cache import part
from profilewise.model.lanes import run, vectors

# A frame starts with time, the stiff method's shift, the parameters, their scales, and the condition's inputs.
TIME, SHIFT, PARAMETERS = 0, 1, 2
STAGES = 8

# Kernels take one record, because Numba is slow to unpack many arguments.
SYSTEM = np.dtype(
    [
        (name, np.int64)
        for name in ("prepare", "initial", "rates", "switch_times", "factorise", "substitute", "coupling")
    ]
    + [(name, np.int64) for name in ("states", "size", "switches", "frame_size", "sides_at", "factors", "max_steps")]
    + [(name, np.float64) for name in ("start", "span", "rtol", "atol")]
)


class Memory(NamedTuple):
    """Pointers into the working memory. The first five after the frame are `size` vectors long, stages STAGES times."""

    frame: Any
    y: Any
    proposal: Any
    error: Any
    scratch: Any
    stages: Any
    weights: Any
    peaks: Any
    births: Any  # when each state was last exactly 0
    factors: Any
    switch_times: Any


def memory_size(system: np.void) -> int:
    columns = system["size"] // system["states"]
    fixed = system["frame_size"] + STAGES + 2 * system["states"] + system["factors"]
    return int(fixed + (4 + STAGES) * system["size"] + system["switches"] * columns)


@part
def divide(room: Floats, system: Any) -> Memory:
    frame, size = vectors(room), system.size
    y = frame + system.frame_size
    weights = y + (4 + STAGES) * size
    peaks = weights + STAGES
    births, factors = peaks + system.states, peaks + 2 * system.states
    return Memory(
        frame,
        y,
        y + size,
        y + 2 * size,
        y + 3 * size,
        y + 4 * size,
        weights,
        peaks,
        births,
        factors,
        factors + system.factors,
    )


@part
def load_frame(frame: Any, prepare: int, parameters: Floats, inputs: Floats, block: int) -> None:
    """Fill a frame from one block of `parameters` (values, then scales; batch last) and a condition's inputs."""
    rows, blocks = parameters.shape[0], parameters.shape[1] // LANES
    for k in range(rows):
        frame[PARAMETERS + k] = vectors(parameters)[k * blocks + block]
    for k in range(len(inputs)):
        frame[PARAMETERS + rows + k] = inputs[k]
    run(prepare, frame, frame, frame, frame)


@part
def rates_at(system: Any, memory: Memory, time: Any, y: Any, out: Any) -> None:
    memory.frame[TIME] = time
    run(system.rates, memory.frame, y, y, out)
