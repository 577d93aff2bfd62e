"""Values at a point, and their statistics in a region, from the stored pixels."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from sinclair_engine.arrays import Doubles, Pixels
from sinclair_engine.coded_warning import CodedWarning, Warnings
from sinclair_engine.dicom.objects import Iod
from sinclair_engine.dicom.spacing import magnification, read_spacing
from sinclair_engine.dicom.suv.factor import Suv, suv_by_weight
from sinclair_engine.display.frame import Frame
from sinclair_engine.display.instance import Instance
from sinclair_engine.errors import InvalidRequestError
from sinclair_engine.measure.quantities import Quantity, quantities
from sinclair_engine.measure.shapes import Shape

Fields = dict[str, Any]
_BAND_PIXELS = 1 << 18


def measure(instance: Instance, index: int, frame: Frame, shape: Shape) -> tuple[Fields, Warnings]:
    """The reply's fields, and its warnings. The fields are plain, for the service to unpickle."""
    root, form, spans = instance.header.attributes, instance.form, shape.spans()
    rows = range(max(spans[0].start, 0), min(spans[0].stop, form.rows))
    columns = range(max(spans[1].start, 0), min(spans[1].stop, form.columns))
    if all(spans) and not (rows and columns):
        raise InvalidRequestError(
            f"the {shape.kind} lies outside the frame, which is {form.columns}x{form.rows}"
        )
    warnings = []
    if (rows, columns) != spans:
        message = f"the {shape.kind} reaches beyond the frame; only the part on it counts"
        warnings.append(CodedWarning("region-clipped", message))

    def read(quantity: Quantity) -> Fields:
        summary = _summary(quantity, _stored(frame, shape, rows, columns))
        numbers = {"value": summary["mean"]} if shape.kind == "point" else summary
        return {"unit": quantity.unit, "label": quantity.label, **numbers}

    main, *others = known = quantities(instance, index, frame)
    fields: Fields = read(main) | {"others": [read(other) for other in others]}
    if shape.kind == "point":
        fields |= {"column": columns.start, "row": rows.start}
    else:
        spacing = read_spacing(root, index)
        sides = spacing.within(columns.start, rows.start, columns.stop, rows.stop)
        fields["area"] = _plain(fields["count"] * (sides[0] * sides[1] if sides else 1))
        fields["area_unit"] = "mm2" if sides else "px"
        fields["spacing_source"] = spacing.source if sides else "unknown"
        fields["magnification"] = magnification(root, index)
    if instance.iod is Iod.PET:
        quantity, suv = _suv(instance, index, known)
        fields |= {"suv": quantity and read(quantity), "suv_missing": list(suv.missing)}
        warnings += suv.warnings
    return fields, tuple(warnings)


def _suv(instance: Instance, index: int, known: list[Quantity]) -> tuple[Quantity | None, Suv]:
    """An SUV that the file itself gives goes before one that we work out."""
    sources = sorted(known, key=lambda source: {"SUV": 0, "Bq/ml": 1}.get(source.unit or "", 2))
    attempts = [(s, suv_by_weight(instance.header.attributes, index, s.unit)) for s in sources]
    source, suv = next((attempt for attempt in attempts if attempt[1].factor), attempts[0])
    if (factor := suv.factor) is None:
        return None, suv
    return Quantity("g/ml", "SUV by body weight", lambda x: source.convert(x) * factor), suv


def _stored(frame: Frame, shape: Shape, rows: range, columns: range) -> Iterator[Pixels]:
    """The shape's pixels without the padding, in bands, so that doubles never take much memory."""
    pixels = frame.pixels if frame.indices is None else frame.indices
    height = max(1, _BAND_PIXELS // max(1, len(columns)))
    for at in range(0, len(rows), height):
        band = rows[at : at + height]
        box = pixels[band.start : band.stop, columns.start : columns.stop]
        inside = box[shape.holds(band, columns)]
        yield inside[~frame.is_padding(inside)] if inside.ndim == 1 else inside


def _summary(quantity: Quantity, bands: Iterator[Pixels]) -> Fields:
    """Each band's moments are joined by the law of total variance."""
    counts, moments = [], []
    with np.errstate(all="ignore"):
        for values in map(quantity.convert, bands):
            values = values[np.isfinite(values)] if values.ndim == 1 else values
            if len(values):
                counts.append(len(values))
                moments.append([f(values, axis=0) for f in (np.mean, np.var, np.min, np.max)])
        if not counts:
            return {"count": 0} | dict.fromkeys(("mean", "std", "min", "max"))
        means, variances, lows, highs = np.swapaxes(moments, 0, 1)
        shares = np.array(counts) / sum(counts)
        mean = shares @ means
        deviation = np.sqrt(shares @ (variances + (means - mean) ** 2))
    numbers = {"mean": mean, "std": deviation, "min": lows.min(axis=0), "max": highs.max(axis=0)}
    return {"count": sum(counts)} | {name: _plain(value) for name, value in numbers.items()}


def _plain(value: Doubles | float) -> object:
    """As JSON can hold it: a number, or one for each of red, green and blue."""
    if np.ndim(value):
        return [_plain(channel) for channel in np.ravel(value)]
    return float(value) if math.isfinite(value) else None
