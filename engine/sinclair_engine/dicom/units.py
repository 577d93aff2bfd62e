"""A frame's modality unit, and its Real World Value Mappings (PS3.3 C.7.6.16.2.11)."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sinclair_engine.arrays import Doubles, Pixels
from sinclair_engine.dicom.attributes import Attributes
from sinclair_engine.dicom.functional_groups import first_text, groups, scopes
from sinclair_engine.dicom.objects import CONVERTED_GROUPS, Iod
from sinclair_engine.dicom.pixel_format import PixelFormat

_MAX_TEXT = 64
_NAMES = {
    "US": None,
    "NONE": None,
    "UNSPECIFIED": None,
    "HU": "HU",
    "OD": "OD/1000",
    "MGML": "mg/ml",
    "PCT": "%",
    "BQML": "Bq/ml",
    "BQ/ML": "Bq/ml",
    "CNTS": "counts",
    "CPS": "counts/s",
    "1CM": "1/cm",
    "[HNSF'U]": "HU",
    "{SUVBW}G/ML": "SUV",
    "G/ML{SUVBW}": "SUV",
    "{COUNTS}": "counts",
}


def modality_unit(root: Attributes, form: PixelFormat, index: int, iod: Iod) -> str | None:
    """That of the values after the rescale or the modality LUT, in which windows are given."""
    if iod is Iod.ANGIOGRAPHY:
        return None
    found = list(scopes(root, index, *CONVERTED_GROUPS)) if iod in (Iod.PET, Iod.NM) else []
    if units := first_text(found, "Units"):
        if iod is Iod.PET and units.upper() == "GML":
            suv_type = first_text(found, "SUVType").upper()[:_MAX_TEXT]
            return "SUV" if suv_type in ("", "BW") else f"SUV {suv_type}"
        return _named(units)
    for scope in scopes(root, index, "PixelValueTransformationSequence"):
        if table := scope.item("ModalityLUTSequence"):
            return _named(table.text("ModalityLUTType"))
        if scope.number("RescaleSlope") is not None or scope.number("RescaleIntercept") is not None:
            # A CT may leave the type out only if it is HU (C.8.2.1). A localizer's is not.
            implied = iod is Iod.CT and "LOCALIZER" not in root.terms("ImageType")
            return _named(scope.text("RescaleType") or ("HU" if implied else ""))
    # A quantitative SPECT scales its stored values, and only its mapping says what they are.
    return "counts" if iod is Iod.NM and not real_world_mappings(root, form, index) else None


class RealWorldMapping(NamedTuple):
    """From the stored values `first` to `last`, by a line or by a table."""

    unit: str | None
    label: str
    first: float
    last: float
    slope: float
    intercept: float
    table: Doubles

    def __call__(self, stored: Pixels) -> Doubles:
        """NaN where the mapping says nothing."""
        x = stored.astype(np.float64)
        if self.table.size:
            values = np.interp(x, self.first + np.arange(self.table.size), self.table, right=np.nan)
        else:
            values = x * self.slope + self.intercept
        return np.where((x >= self.first) & (x <= self.last), values, np.nan)


def real_world_mappings(root: Attributes, form: PixelFormat, index: int) -> list[RealWorldMapping]:
    for scope in (*groups(root, index), root):
        if mappings := list(_mappings(scope, form)):
            return mappings
    return []


def _mappings(scope: Attributes, form: PixelFormat) -> Iterator[RealWorldMapping]:
    for item in scope.items("RealWorldValueMappingSequence"):
        slope, table = item.number("RealWorldValueSlope"), item.numbers("RealWorldValueLUTData")
        first, last = _end(item, "First", form, -np.inf), _end(item, "Last", form, np.inf)
        if (table and first > -np.inf) or (not table and slope is not None):
            code = item.item("MeasurementUnitsCodeSequence") or item
            label = item.prose("LUTExplanation") or item.prose("LUTLabel")
            line = slope or 0.0, item.number("RealWorldValueIntercept") or 0.0
            unit = _named(code.text("CodeValue") or code.text("LongCodeValue"))
            yield RealWorldMapping(unit, label[:_MAX_TEXT], first, last, *line, np.array(table))


def _end(item: Attributes, which: str, form: PixelFormat, default: float) -> float:
    name = f"RealWorldValue{which}ValueMapped"
    if (exact := item.number(f"DoubleFloat{name}")) is not None:
        return exact
    if (end := item.number(name)) is None:
        return default
    if form.floating:
        return end
    # US or SS, whichever was written, the bits are to be read as the pixels' are.
    return (end + 0x8000) % 0x10000 - 0x8000 if form.signed else end % 0x10000


def _named(term: str) -> str | None:
    return _NAMES.get(term.upper(), term[:_MAX_TEXT] or None)
