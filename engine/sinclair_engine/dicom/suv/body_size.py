"""The measures of a body by which an SUV may have been normalised (PS3.16 CID 85)."""

from collections.abc import Callable
from dataclasses import dataclass
from statistics import fmean

from sinclair_engine.dicom.suv.header import MissingError, PetHeader

Formula = Callable[[float, float], float]
"""From kilograms and centimetres, to kilograms or to thousands of square centimetres."""


def james(a: float, b: float) -> Formula:
    return lambda weight, height: a * weight - b * (weight / height) ** 2


def janmahasatian(a: float, b: float) -> Formula:
    return lambda weight, height: 9270 * weight / (a + b * weight / (height / 100) ** 2)


def ideal_weight(a: float, b: float) -> Formula:
    return lambda _, height: a + b * (height - 152)


def du_bois(weight: float, height: float) -> float:
    return float(0.07184 * weight**0.425 * height**0.725)


@dataclass(frozen=True)
class OtherSuv:
    unit: str  # as a frame has it from Units and SUV Type
    code: str  # as a Real World Value Mapping names it
    male: Formula
    female: Formula

    def __call__(self, pet: PetHeader, unit: str) -> float | None:
        """The factor from values in `unit` to the SUV by weight, if they are of this kind."""
        if unit.upper() not in (self.unit, self.code.upper()):
            return None
        if unit == "CM2ML" and pet.text("SUVType") not in ("", "BSA"):
            raise MissingError("an SUVType that fits Units")
        height = _centimetres(pet)
        size = fmean(formula(pet.weight, height) for formula in self._formulas(pet))
        if size <= 0:
            raise MissingError(
                "a PatientWeight and a PatientSize that the SUVType's formula allows"
            )
        return pet.weight / size

    def _formulas(self, pet: PetHeader) -> list[Formula]:
        sex = pet.text("PatientSex")
        if sex == "M" or self.male is self.female:
            return [self.male]
        if sex == "F":
            return [self.female]
        if sex != "O":
            raise MissingError("PatientSex")
        pet.assume("the SUV uses the mean of the male and the female formula")
        return [self.male, self.female]


def _centimetres(pet: PetHeader) -> float:
    size = pet.number("PatientSize") or 0
    if 0.2 <= size <= 3:
        return 100 * size
    if 100 <= size <= 250:  # a smaller number could be in inches
        pet.assume("the SUV takes PatientSize to be in centimetres")
        return size
    raise MissingError("PatientSize")
