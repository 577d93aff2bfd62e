"""How a frame's info changes under a presentation state."""

from sinclair_engine.display.instance import Instance
from sinclair_engine.measure.frame_info import Fields
from sinclair_engine.presentation.area import Area
from sinclair_engine.presentation.state import AppliedState, PresentationState

_CLOCKWISE = ("top", "right", "bottom", "left")


def presented_info(
    fields: Fields, state: PresentationState, instance: Instance, number: int
) -> Fields:
    """Sizes and edges are the presented picture's. The position stays the image's."""
    area = Area.of(AppliedState(state, instance.header.attributes, number), instance, [])
    turned, spacing, edges = area.turns % 2, fields["pixel_spacing"], fields["edges"]
    if isinstance(edges, dict):
        top, right, bottom, left = (edges[_CLOCKWISE[n - area.turns]] for n in range(4))
        sides = (top, left, bottom, right) if area.flipped else (top, right, bottom, left)
        edges = dict(zip(_CLOCKWISE, sides, strict=True))
    known = None if fields["ultrasound_regions"] or not isinstance(spacing, tuple) else spacing
    return fields | {
        **dict(zip(("columns", "rows"), area.presented_size, strict=True)),
        "pixel_aspect": float(1 / area.aspect if turned else area.aspect),
        "pixel_spacing": known and known[:: -1 if turned else 1],
        "spacing_source": fields["spacing_source"] if known else "unknown",
        "edges": edges,
        "colour": fields["colour"] or state.kind == "pseudo-colour",
        **{name: [] for name in ("ultrasound_regions", "windows", "voi_luts")},
        "voi_lut": False,
        "default_window": None,
    }
