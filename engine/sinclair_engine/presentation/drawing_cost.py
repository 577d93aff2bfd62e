"""What a state's layers and shutter will take to draw in one view, within twofold."""

import numpy as np

from sinclair_engine.arrays import Doubles
from sinclair_engine.dicom.attributes import Attributes
from sinclair_engine.display.shutter import polygon_of
from sinclair_engine.errors import TooLargeError
from sinclair_engine.jobs.cost import Cost
from sinclair_engine.presentation.layers import Text
from sinclair_engine.presentation.lettering import usual_sizes
from sinclair_engine.presentation.outlines import MAX_VERTICES

_MAX_SECONDS = 15  # half of the default time limit
_MAX_SHUTTER_SECONDS = 0.5  # Pillow fills it in one step, which holds up the whole process
# In nanoseconds
_TEXT, _LETTER_MEASURED, _LETTER_DRAWN = 500_000, 10_000, 2000
_OBJECT, _VERTEX, _USUAL_OBJECT, _USUAL_POINT = 150_000, 100, 400_000, 3000
_EDGE_IN_A_ROW, _CROSSING = 2, 200


def of_reading(objects: int, points: int) -> Cost:
    """And of planning. Each of several curves may get 32 vertices for each of its points."""
    vertices = min(32 * points, MAX_VERTICES * objects)
    return Cost((_OBJECT * objects + _VERTEX * vertices) / 1e9, 32 * points)


def of_counts(objects: int, points: int) -> Cost:
    """For a state that has not been planned. Only the bytes are sure."""
    return Cost((_USUAL_OBJECT * objects + _USUAL_POINT * points) / 1e9, 32 << 20)


def of_texts(texts: list[Text], area: Doubles, size: tuple[int, int]) -> Cost:
    """Each is measured, but only one that may reach into the picture is drawn."""
    (boxed, unboxed), nanoseconds = usual_sizes(area), 0.0
    for text in texts:
        letters, places = sum(map(len, text.lines)), text.anchor if text.box is None else text.box
        assert places is not None
        places, height = places.reshape(-1, 2), unboxed if text.box is None else boxed
        # Past the area's width it is broken into more lines.
        width = min(height * letters, area[1, 0] - area[0, 0]) + 1
        reach = np.array([width, 2 * height * (len(text.lines) + height * letters / width)])
        seen = (places.min(axis=0) - reach < size).all() and (places.max(axis=0) > -reach).all()
        drawn = _LETTER_DRAWN * height if seen else 0
        nanoseconds += _TEXT + letters * (_LETTER_MEASURED + drawn)
    return Cost(nanoseconds / 1e9)


def of_shutter(state: Attributes, rows: int) -> Cost:
    if "POLYGONAL" not in state.terms("ShutterShape"):
        return Cost()
    downs = polygon_of(state)[:, 1].clip(0, rows)
    seconds = (_EDGE_IN_A_ROW * rows * len(downs) + _CROSSING * np.abs(np.diff(downs)).sum()) / 1e9
    _check("polygonal shutter", seconds, _MAX_SHUTTER_SECONDS, "")
    return Cost(float(seconds), 200 * len(downs))


def checked(cost: Cost) -> Cost:
    _check("graphics and text", cost.seconds, _MAX_SECONDS, "; ask for a smaller picture")
    return cost


def _check(what: str, seconds: float, limit: float, advice: str) -> None:
    if seconds > limit:
        raise TooLargeError(
            f"the presentation state's {what} would take about {seconds:.1f} s to draw, "
            f"past the limit of {limit:g} s{advice}"
        )
