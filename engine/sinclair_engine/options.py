"""What an operator, rather than a request, decides about rendering."""

from dataclasses import dataclass
from typing import Literal

Polarity = Literal["either", "photometric", "shape"]
"""Which attribute inverts a frame when Photometric Interpretation and the LUT shape disagree."""


@dataclass(frozen=True)
class Options:
    max_output_pixels: int = 64_000_000
    max_frame_pixels: int = 256_000_000
    polarity: Polarity = "either"
    limit_ringing: bool = True
    max_voxels: int = 800_000_000
