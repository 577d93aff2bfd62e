"""What Siemens, GE and Philips say of an MR image in their private attributes."""

from typing import NamedTuple

from sinclair_engine.dicom.attributes import Attributes
from sinclair_engine.dicom.private import PrivateAttribute
from sinclair_engine.dicom.siemens_csa import csa_numbers

_SIEMENS, _PHILIPS = "SIEMENS MR HEADER", "Philips MR Imaging DD "
_B_VALUES = (
    PrivateAttribute(_SIEMENS, 0x0019, 0x0C, "IS"),
    PrivateAttribute("GEMS_PARM_01", 0x0043, 0x39, "IS"),
    PrivateAttribute("Philips Imaging DD 001", 0x2001, 0x03, "FL"),
)
_GE_OFFSET = 1e9  # some releases add it to the b-value
_DIRECTIONS = (
    [PrivateAttribute(_SIEMENS, 0x0019, 0x0E, "FD")],
    [PrivateAttribute("GEMS_ACQU_01", 0x0019, element, "DS") for element in (0xBB, 0xBC, 0xBD)],
    [PrivateAttribute(_PHILIPS + "001", 0x2005, element, "FL") for element in (0xB0, 0xB1, 0xB2)],
    [PrivateAttribute(_SIEMENS, 0x0019, 0x27, "FD")],  # the b-matrix
)
_NUMBERED_KINDS = (
    PrivateAttribute("GEMS_PARM_01", 0x0043, 0x2F, "SS"),  # magnitude, phase, real or imaginary
    PrivateAttribute(_PHILIPS + "005", 0x2005, 0x12, "IS"),  # the b-value's number
    PrivateAttribute(_PHILIPS + "005", 0x2005, 0x13, "IS"),  # the gradient's number
    PrivateAttribute(_PHILIPS + "006", 0x2005, 0x96, "IS"),  # the order of diffusion volumes
    PrivateAttribute("Philips Imaging DD 001", 0x2001, 0x08, "IS"),  # the phase's number
)
_NAMED_KINDS = (
    PrivateAttribute("Philips Imaging DD 001", 0x2001, 0x04, "CS"),  # P, M, S, or I for isotropic
    PrivateAttribute(_PHILIPS + "005", 0x2005, 0x29, "CS"),  # spin labelling: label or control
)


class VendorTraits(NamedTuple):
    b_value: tuple[float, ...] = ()
    direction: tuple[float, ...] = ()
    numbers: tuple[float, ...] = ()
    names: tuple[str, ...] = ()


def vendor_traits(root: Attributes) -> VendorTraits:
    if root.text("Modality").upper() != "MR":
        return VendorTraits()
    b_value = next(filter(None, (attribute.numbers(root) for attribute in _B_VALUES)), [])
    vectors = ([n for part in parts for n in part.numbers(root)] for parts in _DIRECTIONS)
    direction = next(filter(None, vectors), [])
    if not (b_value or direction):
        b_value, direction = csa_numbers(root, "B_value", "DiffusionGradientDirection")
    return VendorTraits(
        tuple(value % _GE_OFFSET for value in b_value[:1]),
        tuple(direction[:6]),
        tuple(attribute.number(root) or 0.0 for attribute in _NUMBERED_KINDS),
        tuple(attribute.text(root)[:16] for attribute in _NAMED_KINDS),
    )
