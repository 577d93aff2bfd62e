"""What a frame's stored values measure: each a unit, and the way from stored values to it."""

from functools import partial
from itertools import groupby
from typing import NamedTuple

import numpy as np

from sinclair_engine.arrays import Doubles, Pixels
from sinclair_engine.dicom.objects import Iod
from sinclair_engine.dicom.units import RealWorldMapping, modality_unit, real_world_mappings
from sinclair_engine.display.frame import Frame
from sinclair_engine.display.instance import Instance
from sinclair_engine.resample.luts import Curve, Line

_DOSE_UNITS = {"GY": "Gy", "RELATIVE": "relative"}


class Quantity(NamedTuple):
    unit: str | None
    label: str
    convert: Curve  # NaN where it says nothing


def quantities(instance: Instance, index: int, frame: Frame) -> list[Quantity]:
    """The main one first: the modality values if they have a unit, else the first mapping."""
    root = instance.header.attributes
    if not frame.grey and frame.indices is None:
        return [Quantity(None, "RGB", Line())]
    if instance.iod is Iod.RT_DOSE and (scaling := root.number("DoseGridScaling")):
        return [Quantity(_DOSE_UNITS.get(root.text("DoseUnits").upper()), "", Line(gain=scaling))]
    mappings = real_world_mappings(root, instance.form, index)
    mapped = [
        Quantity(*name, partial(_piecewise, list(pieces)))
        for name, pieces in groupby(mappings, lambda mapping: (mapping.unit, mapping.label))
    ]
    if not frame.grey:
        return mapped or [Quantity(None, "", Line())]
    modality = Quantity(window_unit(instance, index, frame), "", frame.grey.modality.__call__)
    if modality.unit or not mapped:
        return [modality, *mapped]
    return [*mapped, Quantity("counts", "Stored", Line())] if instance.iod is Iod.NM else mapped


def window_unit(instance: Instance, index: int, frame: Frame) -> str | None:
    """Windows apply to modality values: a dose's scaling and a mapping come apart from those."""
    root = instance.header.attributes
    return modality_unit(root, instance.form, index, instance.iod) if frame.grey else None


def _piecewise(pieces: list[RealWorldMapping], stored: Pixels) -> Doubles:
    values = pieces[0](stored)
    for piece in pieces[1:]:
        values = np.where(np.isnan(values), piece(stored), values)
    return values
