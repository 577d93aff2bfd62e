"""What is said of a volume: by `/volume`, and by annex K of PS3.18."""

import math
from typing import Any

import numpy as np

from sinclair_engine.request import Window
from sinclair_engine.volume.camera import Camera, Cut
from sinclair_engine.volume.grouping import Grouping
from sinclair_engine.volume.stack import Stack
from sinclair_service.sources.dicom_json import tag_of
from sinclair_service.sources.interface import Address, Model
from sinclair_service.volumes.survey import PlannedVolume

_DIGITS = 6


def describe_volume(
    volume: PlannedVolume, window: Window | None, progress: float
) -> dict[str, Any]:
    stack, (middle, frame) = volume.stack, volume.middle
    steps = np.diff(stack.depths)[~stack.missing]
    return {
        "series": middle.series,
        "reference": f"{middle.instance},{frame}",
        "columns": stack.size[0],
        "rows": stack.size[1],
        "slices": len(stack.depths),
        "pixel_spacing": stack.spacing[::-1],
        "slice_spacing": {
            "min": _plain(steps.min()),
            "usual": _plain(stack.pitch),
            "max": _plain(steps.max()),
        },
        "orientation": _plain(stack.axes[:2].ravel()),
        "tilt": _plain(stack.tilt),
        "middle": _plain(stack.middle),
        "extent": {
            "min": _plain(stack.corners.min(axis=0)),
            "max": _plain(stack.corners.max(axis=0)),
        },
        "corners": _plain(stack.corners),
        "gaps": [
            {
                "after": n + 1,
                "from": _plain(stack.depths[n]),
                "to": _plain(stack.depths[n + 1]),
                "width": _plain(width),
            }
            for n, width in stack.gaps
        ],
        "default_window": window._asdict() if window else None,
        "loaded": progress,
    }


def describe_left_out(grouping: Grouping[Address]) -> list[dict[str, object]]:
    return [
        {"instance": address.instance, "frame": left_out.frame or None, "reason": reason}
        for address, left_out, reason in grouping.left_out
    ]


def response_module(
    stack: Stack, cut: Cut, window: Window | None, swivel: dict[str, float]
) -> Model:
    """The camera is given as a viewpoint, so that a client can move it by a little."""
    (look_at, (_, down, away)), whole = Camera.of(cut, stack), math.isinf(cut.slab)
    outside = np.linalg.norm(stack.corners - look_at, axis=1).max()
    position = (
        look_at - outside * away if cut.position is None else cut.position + cut.offset * away
    )
    values: dict[str, tuple[str, Any]] = {
        "ReformattingOperationType": ("CS", "3D_RENDERING" if whole else "MPR"),
        "RenderingMethod": ("CS", str(cut.method).upper()),
        "ViewpointPosition": ("FD", _plain(position)),
        "ViewpointLookAtPoint": ("FD", _plain(look_at)),
        "ViewpointUpDirection": ("FD", _plain(-down)),
        **({"MPRSlabThickness": ("FD", cut.slab)} if cut.slab and not whole else {}),
        **{keyword: ("FD", value) for keyword, value in swivel.items()},
    }
    if window:
        values["WindowCenter"], values["WindowWidth"] = (
            ("DS", float(f"{value:.9g}")) for value in window[:2]
        )
        values["VOILUTFunction"] = "CS", window.function.upper().replace("-", "_")
    model = {
        tag_of(k): {"vr": vr, "Value": value if isinstance(value, list) else [value]}
        for k, (vr, value) in values.items()
    }
    return dict(sorted(model.items()))


def _plain(numbers: Any) -> Any:
    return (np.round(numbers, _DIGITS) + 0.0).tolist()
