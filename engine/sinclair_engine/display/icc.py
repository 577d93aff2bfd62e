"""Colour management (PS3.3 C.11.15), by Little CMS through Pillow."""

import io
from functools import cache, lru_cache

import imagecodecs
import numpy as np
from PIL import Image, ImageCms

from sinclair_engine.arrays import Bytes
from sinclair_engine.coded_warning import CodedWarning
from sinclair_engine.dicom.attributes import Attributes
from sinclair_engine.dicom.functional_groups import scopes
from sinclair_engine.request import IccProfile

_ROMM_PRIMARIES = (0.7347, 0.2653, 1.0, 0.1596, 0.8404, 1.0, 0.0366, 0.0001, 1.0)
_D50 = (0.3457, 0.3585, 1.0)
_CREATED = slice(24, 36)


def embedded_profile(root: Attributes, index: int, warnings: list[CodedWarning]) -> bytes | None:
    profile = root.raw("ICCProfile") or _optical_path(root, index).raw("ICCProfile")
    if not profile:
        return _named_space(root, warnings)
    try:
        _transform(profile, _standard("srgb"))
    except (OSError, ImageCms.PyCMSError):
        message = "the ICC profile was skipped: it is corrupt, or is not for RGB"
        warnings.append(CodedWarning("colour-space-assumed", message))
        return None
    return profile


def manage(picture: Bytes, source: bytes | None, asked: IccProfile) -> tuple[Bytes, bytes | None]:
    """The picture in the space asked for, and the profile to embed. Untagged colour is sRGB."""
    if asked == "yes":
        return picture, source or _standard("srgb")
    if asked == "no" and not source:
        return picture, None
    source, target = source or _standard("srgb"), _standard("srgb" if asked == "no" else asked)
    if source != target and picture.size:
        picture = np.array(_transform(source, target).apply(Image.fromarray(picture)))
    return picture, None if asked == "no" else target


def _named_space(root: Attributes, warnings: list[CodedWarning]) -> bytes | None:
    """A file may name its colour space and leave the profile out."""
    name = root.text("ColorSpace").lower()
    if name in ("adobergb", "rommrgb"):
        return _standard(name)
    if name not in ("", "srgb"):
        message = "the file's colour space has no ICC profile, and was taken as sRGB"
        warnings.append(CodedWarning("colour-space-assumed", message))
    return None


def _optical_path(root: Attributes, index: int) -> Attributes:
    """A slide keeps a profile for each optical path."""
    paths = root.items("OpticalPathSequence")
    if len(paths) < 2:
        return paths[0] if paths else root
    if root.text("DimensionOrganizationType") == "TILED_FULL":
        # The frames name no path. The path varies slowest in their order (PS3.3 C.7.6.17.3).
        frames = max(root.integer("NumberOfFrames"), index + 1)
        return paths[index * len(paths) // frames]
    identification = next(scopes(root, index, "OpticalPathIdentificationSequence"))
    name = identification.text("OpticalPathIdentifier")
    return next((path for path in paths if path.text("OpticalPathIdentifier") == name), paths[0])


@lru_cache(maxsize=8)
def _transform(source: bytes, target: bytes) -> ImageCms.ImageCmsTransform:
    profiles = [ImageCms.ImageCmsProfile(io.BytesIO(data)) for data in (source, target)]
    return ImageCms.buildTransform(profiles[0], profiles[1], "RGB", "RGB")


@cache
def _standard(name: str) -> bytes:
    if name == "rommrgb":
        made = imagecodecs.cms_profile("rgb", whitepoint=_D50, primaries=_ROMM_PRIMARIES, gamma=1.8)
    else:
        made = imagecodecs.cms_profile(name)
    profile = bytearray(made)
    # A fixed date, 2000-01-01, so that every process writes the same bytes.
    profile[_CREATED] = bytes.fromhex("07d0 0001 0001 0000 0000 0000")
    return bytes(profile)
