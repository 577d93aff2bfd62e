"""MR windows that were written for the stored values, and so leave the picture blank.

The classic MR object has no modality LUT (PS3.3 A.4). Some writers add a rescale only to give the
values a unit, and window the stored ones. Such a window is passed through the rescale, so that it
is in modality values like any other.

A dark slice is blank too, so one slice's pixels never decide: the header or the whole series does.
"""

from dataclasses import replace
from typing import TypeGuard

from sinclair_engine.coded_warning import CodedWarning
from sinclair_engine.dicom.pixel_format import PixelFormat
from sinclair_engine.display.grey_rules import FileVoi, GreyRules, Rescale
from sinclair_engine.display.voi import Ramp, from_window
from sinclair_engine.request import Scale, Window

_WARNING = "the file's window would leave the picture blank; it was taken to be for stored values"
_BLANK, _VISIBLE = 1 / 16, 1 / 4  # parts of the range from black to white
_USUAL_VALUES = 1 << 12


def check_by_header(rules: GreyRules, form: PixelFormat, warnings: list[CodedWarning]) -> GreyRules:
    """With rescaled windows if the header proves the defect, or `stored_vois` if it allows it."""
    rescale, window = rules.modality, rules.vois[0].voi if rules.vois else None
    if not (isinstance(rescale, Rescale) and _is_suspect(window, rescale, form)):
        return rules
    rescaled = tuple(
        FileVoi(_rescaled(voi, rescale) if _is_suspect(voi, rescale, form) else voi, name)
        for voi, name in rules.vois
    )
    rules = replace(rules, stored_vois=rescaled)
    if _contrast(_levels(window, _through(rescale, form.storable_range))) < _VISIBLE:
        return with_stored_vois(rules, warnings)
    return rules


def with_stored_vois(rules: GreyRules, warnings: list[CodedWarning]) -> GreyRules:
    warnings.append(CodedWarning("window-assumed", _WARNING))
    return replace(rules, vois=rules.stored_vois, stored_vois=())


def levels_of(rules: GreyRules, values: Scale) -> Scale:
    """In the first window, from black at 0 to white at 1. These compare across windows."""
    window = rules.vois[0].voi
    assert isinstance(window, Window)
    return _levels(window, values)


def is_blank(levels: Scale) -> bool:
    return _contrast(levels) <= _BLANK


def only_stored_values_show(rules: GreyRules, levels: Scale) -> bool:
    """`levels` are those of all the series' modality values."""
    window, rescale = rules.vois[0].voi, rules.modality
    assert isinstance(window, Window)
    assert isinstance(rescale, Rescale)
    modality = ((level - 0.5) * window.width + window.center for level in levels)
    stored = Scale(*((value - rescale.intercept) / rescale.slope for value in modality))
    return is_blank(levels) and _contrast(_levels(window, stored)) >= _VISIBLE


def _is_suspect(window: object, rescale: Rescale, form: PixelFormat) -> TypeGuard[Window]:
    """Whether it is a window that may have been written for the stored values."""
    if not isinstance(window, Window) or rescale.slope < 0 or form.floating:
        return False
    if rescale.slope < 1 and window.width / rescale.slope <= _USUAL_VALUES:
        return False  # ordinary MR values fill it
    spanned = Scale(window.center - window.width / 2, window.center + window.width / 2)
    return (
        is_blank(_levels(window, _through(rescale, spanned)))
        and _contrast(_levels(window, form.storable_range)) >= _VISIBLE
        and _rescaled(window, rescale).usable
    )


def _rescaled(window: Window, rescale: Rescale) -> Window:
    voi = from_window(window, whole_numbers=True)
    center, width = (voi.center, voi.width or 1) if isinstance(voi, Ramp) else window[:2]
    return Window(
        center * rescale.slope + rescale.intercept,
        width * rescale.slope,
        "linear-exact" if isinstance(voi, Ramp) else "sigmoid",
    )


def _levels(window: Window, values: tuple[float, float]) -> Scale:
    return Scale(*((value - window.center) / window.width + 0.5 for value in values))


def _through(rescale: Rescale, stored: tuple[float, float]) -> Scale:
    return Scale(*(value * rescale.slope + rescale.intercept for value in stored))


def _contrast(levels: Scale) -> float:
    return min(levels.high, 1) - max(levels.low, 0)
