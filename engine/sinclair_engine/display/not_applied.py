"""What a file asks of its display that Sinclair does not do. Each gets a `Warning`."""

from collections.abc import Iterator

from sinclair_engine.coded_warning import CodedWarning
from sinclair_engine.dicom.attributes import Attributes
from sinclair_engine.dicom.functional_groups import first_text

_CURVE_DATA = {group << 16 | 0x3000 for group in range(0x5000, 0x5020, 2)}
_IF_PRESENT = {
    "GraphicAnnotationSequence": "the file's graphic annotations were not drawn",
    "SoftcopyVOILUTSequence": "the file's softcopy VOI LUT was not applied",
    "DisplayedAreaSelectionSequence": "the file's displayed area was not applied",
    "ROIContourSequence": "the file's contours were not drawn",
    "EnhancedPaletteColorLookupTableSequence": "the enhanced palette and blending were not applied",
    "MultiFramePresentationSequence": "the file's multi-frame presentation was not applied",
}


def not_applied(root: Attributes, index: int) -> Iterator[CodedWarning]:
    """The picture needs none of these attributes, so a malformed one must not stop it."""
    try:
        yield from _unsupported(root, index)
    except Exception:  # pydicom raises many kinds on a malformed sequence
        message = "some of what the file asks of its display is malformed, and was not applied"
        yield _not_applied(message)


def _unsupported(root: Attributes, index: int) -> Iterator[CodedWarning]:
    if root.text("PresentationIntentType").upper().replace("_", " ") == "FOR PROCESSING":
        message = "this image is for processing, and is not meant to be read"
        yield CodedWarning("for-processing", message)
    yield from (_not_applied(text) for keyword, text in _IF_PRESENT.items() if root.item(keyword))
    yield from _frame_display(root, index)
    if _has_curves(root):
        yield _not_applied("the file's curves were not drawn")
    if root.integer("ImageRotation") % 360 or root.text("ImageHorizontalFlip").upper() == "Y":
        yield _not_applied("the rotation or flip that the file asks for was not applied")
    yield from unknown_lut_shape(root)
    if root.text("PixelPresentation").upper() == "COLOR_REF":
        yield _not_applied("the palette that the file refers to was not applied")
    paths = root.items("OpticalPathSequence")
    if any(path.item("PaletteColorLookupTableSequence") for path in paths):
        yield _not_applied("the optical path's palette was not applied")
    if 0 < root.count("PerFrameFunctionalGroupsSequence") <= index:
        message = "this frame lacks its functional group, so its rescale and window may be wrong"
        yield CodedWarning("functional-group-missing", message)


def not_applied_of_a_state(root: Attributes) -> Iterator[CodedWarning]:
    if root.item("MaskSubtractionSequence"):
        yield _not_applied("the state's subtraction was not applied")
    if _has_curves(root):
        yield _not_applied("the state's curves were not drawn")


def unknown_lut_shape(root: Attributes) -> Iterator[CodedWarning]:
    if root.text("PresentationLUTShape").upper() not in ("", "IDENTITY", "INVERSE"):
        message = "the Presentation LUT Shape was not applied: it is neither IDENTITY nor INVERSE"
        yield _not_applied(message)


def not_played(root: Attributes) -> Iterator[CodedWarning]:
    """For an animation, which runs once through all the frames, again and again."""
    frames = root.integer("NumberOfFrames")
    if root.integer("StartTrim") > 1 or 0 < root.integer("StopTrim") < frames:
        yield _not_applied("the cine's trim was not applied: all its frames are played")
    if frames > 2 and root.integer("PreferredPlaybackSequencing") == 1:
        yield _not_applied("the cine is played as a loop, though the file prefers back and forth")


def _not_applied(text: str) -> CodedWarning:
    return CodedWarning("not-applied", text)


def _has_curves(root: Attributes) -> bool:
    return any(map(root.raw, _CURVE_DATA.intersection(root.tags())))


def _frame_display(root: Attributes, index: int) -> Iterator[CodedWarning]:
    """Of angiography and fluoroscopy (PS3.3 C.7.6.10 and C.8.19.7)."""
    ranges = [
        item
        for item in root.items("FrameDisplaySequence")
        if item.integer("StartTrim") <= index + 1 <= item.integer("StopTrim", index + 1)
    ]
    masked = any(m.text("MaskOperation") != "NONE" for m in root.items("MaskSubtractionSequence"))
    mode = first_text((*ranges, root), "RecommendedViewingMode").upper()
    if mode == "SUB" or (masked and not mode):
        yield _not_applied("the recommended subtraction was not applied")
    if any(item.number("DisplayFilterPercentage") for item in ranges):
        yield _not_applied("the recommended edge enhancement was not applied")
    if any(item.text("SkipFrameRangeFlag").upper() == "SKIP" for item in ranges):
        yield CodedWarning("skip-recommended", "the file recommends skipping this frame")
