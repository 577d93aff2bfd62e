"""A study as all its instances describe it. They may leave things out, or contradict each other."""

from collections.abc import Callable, Container, Iterator, Mapping
from functools import cached_property, partial
from typing import NamedTuple

from sinclair_service.sources.conditions import SearchCondition
from sinclair_service.sources.folder.listings import Values, Variant
from sinclair_service.sources.interface import Address, Level
from sinclair_service.sources.keywords import DERIVED, KEPT, TIMEZONE
from sinclair_service.sources.patients import identity, in_conflict
from sinclair_service.sources.reading_order import in_reading_order, number

Conditions = Mapping[Level, list[SearchCondition]]
_ByPatient = dict[object, Values]
_OF_STUDY = KEPT["studies"] + DERIVED["studies"]
_OF_SERIES = [*KEPT["series"], *DERIVED["series"], TIMEZONE]


class Matches(NamedTuple):
    """A study, a series, or the instances of one series. They are read only if they are wanted."""

    most: int  # their number, unless there are conditions on instances
    read: Callable[[], list[Values]]


class Study:
    def __init__(
        self, variants: list[Variant], read_instances: Callable[[Address], list[Values]]
    ) -> None:
        self._variants, self._read_instances = variants, read_instances

    @cached_property
    def in_conflict(self) -> bool:
        return len(self._variants) > 1 and in_conflict(values for values, _ in self._variants)

    def matches(
        self, level: Level, series: Container[str] | None, conditions: Conditions
    ) -> Iterator[Matches]:
        """`series` holds the UIDs to keep to."""
        if not (patients := self._patients(conditions["studies"])):
            return
        if level == "studies":
            yield Matches(1, lambda: list(patients.values())[:1])
            return
        for uid, variants in self._series.items():
            if series is None or uid in series:
                yield from self._in_series(level, variants, patients, conditions)

    def _patients(self, conditions: list[SearchCondition]) -> _ByPatient:
        """The study's values for each patient in it who meets the conditions."""
        modalities = {values["Modality"] for values, _ in self._variants if "Modality" in values}
        derived = {
            "ModalitiesInStudy": "\\".join(sorted(modalities)),
            "NumberOfStudyRelatedSeries": str(len(self._series)),
            "NumberOfStudyRelatedInstances": str(sum(count for _, count in self._variants)),
        }
        in_order = [variant for variants in self._series.values() for variant in variants]
        return {
            patient: _only(values, _OF_STUDY)
            for patient, variants in self._by_patient(in_order).items()
            if (values := _meeting(conditions, variants, derived))
        }

    def _in_series(
        self, level: Level, variants: list[Variant], patients: _ByPatient, conditions: Conditions
    ) -> Iterator[Matches]:
        derived = {"NumberOfSeriesRelatedInstances": str(sum(count for _, count in variants))}
        shared, count = {}, 0
        for patient, theirs in self._by_patient(variants).items():
            if patient in patients and (values := _meeting(conditions["series"], theirs, derived)):
                shared[patient] = patients[patient] | _only(values, _OF_SERIES)
                count += sum(variant.instances for variant in theirs)
        if shared and level == "series":
            yield Matches(1, lambda: list(shared.values())[:1])
        elif shared:
            yield Matches(count, partial(self._instances, shared, conditions))

    def _instances(self, shared: _ByPatient, conditions: Conditions) -> list[Values]:
        """Each shows its values, but where it is found by another instance's it shows those."""
        first, found = next(iter(shared.values())), {}
        listed = self._read_instances(
            Address(first["StudyInstanceUID"], first["SeriesInstanceUID"])
        )
        for values in listed:
            above = shared.get(self._patient_of(values))
            if above and all(condition.test(values) for condition in conditions["instances"]):
                shown = found[values["SOPInstanceUID"]] = above | values
                for condition in conditions["studies"] + conditions["series"]:
                    shown |= {} if condition.test(shown) else _only(above, condition.keywords)
        # The order of two instances depends on all the others, and costs more than reading them.
        ordered = in_reading_order(listed) if len(found) > 1 else listed
        return [found[uid] for values in ordered if (uid := values["SOPInstanceUID"]) in found]

    @cached_property
    def _series(self) -> dict[str, list[Variant]]:
        series: dict[str, list[Variant]] = {}
        for variant in sorted(self._variants, key=lambda v: number(v.values, "SeriesNumber")):
            series.setdefault(variant.values["SeriesInstanceUID"], []).append(variant)
        return series

    def _by_patient(self, variants: list[Variant]) -> dict[object, list[Variant]]:
        patients: dict[object, list[Variant]] = {}
        for variant in variants:
            patients.setdefault(self._patient_of(variant.values), []).append(variant)
        return patients

    def _patient_of(self, values: Mapping[str, str]) -> object:
        """In a conflict nothing is filled in from another instance: it may be another patient's."""
        return identity(values) if self.in_conflict else None


def _meeting(conditions: list[SearchCondition], variants: list[Variant], derived: Values) -> Values:
    """Each attribute's first value, or that which meets a condition. Empty if none meets one."""
    merged = dict(derived)
    for variant in reversed(variants):
        merged |= variant.values
    for condition in conditions:
        if not condition.test(merged):
            others = (_only(variant.values, condition.keywords) for variant in variants[1:])
            if not (met := next((v for v in others if condition.test(merged | v)), None)):
                return {}
            merged |= met
    return merged


def _only(values: Values, keywords: list[str]) -> Values:
    return {keyword: values[keyword] for keyword in keywords if keyword in values}
