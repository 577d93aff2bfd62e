"""Finds a PET frame's attributes, in a classic, an enhanced or a legacy converted object."""

import math
from functools import cached_property

from pydicom import uid

from sinclair_engine.coded_warning import CodedWarning
from sinclair_engine.dicom.attributes import Attributes
from sinclair_engine.dicom.functional_groups import first_text, scopes
from sinclair_engine.dicom.objects import CONVERTED_GROUPS
from sinclair_engine.dicom.private import PrivateAttribute

PHILIPS_SUV_SCALE = PrivateAttribute("Philips PET Private Group", 0x7053, 0x00, "DS")
PHILIPS_ACTIVITY_SCALE = PrivateAttribute("Philips PET Private Group", 0x7053, 0x09, "DS")
GE_SCAN_TIME = PrivateAttribute("GEMS_PETD_01", 0x0009, 0x0D, "DT")
SIEMENS_DECAY_TIME = PrivateAttribute("SIEMENS MED PT", 0x0071, 0x22, "DT")
_VENDOR_OF_GROUP = {0x7053: "PHILIPS", 0x0009: "GE", 0x0071: "SIEMENS"}
_MAX_KILOGRAMS = 1000
_FIRST_BLOCK = 0x10
_VENDOR_NAMES = {"GE": ("GE", "GEMS", "GEHC"), "SIEMENS": ("SIEMENS", "CTI", "CPS")}


class MissingError(Exception):
    """The text names what the header lacks."""


class PetHeader:
    def __init__(self, root: Attributes, index: int) -> None:
        self.root = root
        self.warnings: list[CodedWarning] = []
        macros = "FrameContentSequence", "RadiopharmaceuticalUsageSequence", *CONVERTED_GROUPS
        self._scopes = list(scopes(root, index, *macros))
        self.enhanced = root.text("SOPClassUID") == uid.EnhancedPETImageStorage

    def assume(self, text: str) -> None:
        self.warnings.append(CodedWarning("suv-assumed", text))

    def text(self, keyword: str) -> str:
        return first_text(self._scopes, keyword).upper()

    def number(self, keyword: str) -> float | None:
        return next((n for scope in self._scopes for n in scope.numbers(keyword)), None)

    def of_this_frame(self, keyword: str) -> str:
        """At the top level of several frames, an acquisition's time is only the earliest."""
        found = self._scopes[:-1] if self.root.integer("NumberOfFrames") > 1 else self._scopes
        return first_text(found, keyword)

    def made_by(self, vendor: str) -> bool:
        words = self.text("Manufacturer").replace("_", " ").split()
        return any(name in words for name in _VENDOR_NAMES.get(vendor, (vendor,)))

    def private_text(self, wanted: PrivateAttribute) -> str:
        return next(filter(None, (s.text(self._tag(s, wanted)) for s in self._scopes)), "")

    def private_scale(self, wanted: PrivateAttribute) -> float | None:
        """Philips writes 0 for a scale that it could not work out."""
        found = (s.numbers(self._tag(s, wanted), wanted.vr) for s in self._scopes)
        return next((numbers[0] for numbers in found if numbers and numbers[0] > 0), None)

    def _tag(self, scope: Attributes, wanted: PrivateAttribute) -> int:
        """Some anonymisers keep the value and drop its creator. The manufacturer then stands in."""
        group, tag, vendor = wanted.group << 16, wanted.tag(scope), _VENDOR_OF_GROUP[wanted.group]
        if tag < 0 and not scope.text(group | _FIRST_BLOCK) and self.made_by(vendor):
            return group | _FIRST_BLOCK << 8 | wanted.element
        return tag

    def lacks_correction(self, term: str) -> bool:
        listed = self.text("CorrectedImage")
        return bool(listed) and term not in map(str.strip, listed.split("\\"))

    @property
    def weight(self) -> float:
        """In kilograms."""
        if not 0 < (weight := self.number("PatientWeight") or 0) < _MAX_KILOGRAMS:
            raise MissingError("PatientWeight")
        return weight

    @cached_property
    def drug(self) -> Attributes:
        """The radiopharmaceutical that the frame shows."""
        lists = (scope.items("RadiopharmaceuticalInformationSequence") for scope in self._scopes)
        drugs = next(filter(None, lists), [self.root])
        if (agent := self.number("RadiopharmaceuticalAgentNumber")) is not None:
            used = [d for d in drugs if d.number("RadiopharmaceuticalAgentNumber") == agent]
            drugs = used or drugs
        drugs = [drug for drug in drugs if drug.number("RadionuclideTotalDose")] or drugs[:1]
        keywords = "RadionuclideTotalDose", "RadiopharmaceuticalStartTime"
        if len({tuple(map(drug.text, keywords)) for drug in drugs}) > 1:
            raise MissingError("a single injection in RadiopharmaceuticalInformationSequence")
        return drugs[0]

    @property
    def dose(self) -> float:
        """As it is written, in whatever unit."""
        return self.drug.number("RadionuclideTotalDose") or 0

    @cached_property
    def half_life(self) -> float:
        """In seconds."""
        if (half_life := self.drug.number("RadionuclideHalfLife") or 0) < 1:
            raise MissingError("RadionuclideHalfLife")
        return half_life

    @property
    def decay_constant(self) -> float:
        return math.log(2) / self.half_life
