"""What a viewer needs to know of a frame, besides its picture."""

from contextlib import suppress

from sinclair_engine.dicom.attributes import Attributes
from sinclair_engine.dicom.cine import frame_time, frame_times
from sinclair_engine.dicom.functional_groups import first_numbers, first_text, scopes
from sinclair_engine.dicom.header import parsing
from sinclair_engine.dicom.image_plane import edge_directions, image_plane
from sinclair_engine.dicom.objects import Iod
from sinclair_engine.dicom.spacing import magnification, read_spacing
from sinclair_engine.display.frame import Frame
from sinclair_engine.display.grey_rules import GreyRules
from sinclair_engine.display.instance import Instance
from sinclair_engine.display.lut_sequence import Lut
from sinclair_engine.display.scale import Decode, FrameScale
from sinclair_engine.display.segments import segments_in
from sinclair_engine.errors import UnreadableError
from sinclair_engine.measure.quantities import quantities, window_unit
from sinclair_engine.request import SharedScale

Fields = dict[str, object]


def frame_info(
    instance: Instance, index: int, frame: Frame, decode: Decode, scale: SharedScale
) -> Fields:
    root, form = instance.header.attributes, instance.form
    shared = FrameScale(instance, index, frame, decode, scale, [])
    default, rules = shared.default_window(), frame.grey and shared.settled_rules()
    segments = segments_in(root, index) if frame.holds_labels else []
    return {
        "columns": form.columns,
        "rows": form.rows,
        "frames": form.frames,
        "series": root.text("SeriesInstanceUID")[:128] or None,
        "modality": root.text("Modality").upper()[:16] or None,
        "instance_number": root.number("InstanceNumber"),
        "frame_time": frame_time(root, index),
        "frame_times": frame_times(root, instance.form.frames),
        **_geometry(instance, index),
        "unit": quantities(instance, index, frame)[0].unit,
        "window_unit": window_unit(instance, index, frame),
        **_vois(rules),
        "default_window": default._asdict() if default else None,
        "colour": frame.grey is None or frame.pseudo_colour is not None,
        "segments": [segment._asdict() for segment in segments],
        "overlays": frame.overlay is not None,
        "lossy_source": root.text("LossyImageCompression") == "01",
        "laterality": _laterality(root, index),
        "labels": frame.holds_labels,
        "slide": _is_tile(instance),
    }


def _laterality(root: Attributes, index: int) -> str | None:
    """The frame's, else the image's, else the series'."""
    side = ""
    with suppress(UnreadableError), parsing():  # the picture does not need this sequence
        side = first_text(scopes(root, index, "FrameAnatomySequence"), "FrameLaterality")
    return (side or root.text("ImageLaterality") or root.text("Laterality")).upper()[:16] or None


def _is_tile(instance: Instance) -> bool:
    """Whether the Total Pixel Matrix is larger than a frame (PS3.3 C.8.12.14)."""
    root, form = instance.header.attributes, instance.form
    columns, rows = root.integer("TotalPixelMatrixColumns"), root.integer("TotalPixelMatrixRows")
    if not (columns and rows):
        return instance.iod is Iod.SLIDE and form.frames > 1
    return columns > form.columns or rows > form.rows


def _geometry(instance: Instance, index: int) -> Fields:
    root = instance.header.attributes
    spacing, plane = read_spacing(root, index), image_plane(root, index)
    thickness = first_numbers(root, index, "PixelMeasuresSequence", "SliceThickness")
    return {
        "pixel_spacing": spacing.millimetres,
        "spacing_source": spacing.source,
        "magnification": magnification(root, index),
        "ultrasound_regions": [region._asdict() for region in spacing.regions],
        "pixel_aspect": float(instance.aspect(index)),
        "edges": edge_directions(root, plane),
        "position": plane.position,
        "orientation": plane.cosines,
        "frame_of_reference": root.text("FrameOfReferenceUID")[:64] or None,
        "slice_thickness": thickness[0] if thickness and thickness[0] > 0 else None,
    }


def _vois(rules: GreyRules | None) -> Fields:
    windows: list[Fields] = []
    luts: list[Fields] = []
    for number, (voi, explanation) in enumerate(rules.vois if rules else (), 1):
        if isinstance(voi, Lut):
            luts.append({"voi": number, "explanation": explanation})
        else:
            windows.append(voi._asdict() | {"explanation": explanation})
    return {"windows": windows, "voi_luts": luts, "voi_lut": bool(luts)}
