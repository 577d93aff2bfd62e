"""Which slices make a volume, whatever the order, names and numbers of their files."""

import numpy as np
import pytest
from pydicom import uid

from sinclair_engine import InvalidRequestError, render_volume
from tests.support.acquisitions import (
    EIGHT,
    acquisition,
    clock,
    csa_header,
    grouping_of,
    label_of,
    labels_in,
    numbered,
)
from tests.support.files import change, image, item, save
from tests.support.volumes import AXIAL

FIRST, ON_GRID, OFF_GRID = range(0, 24, 2), range(14, 38, 2), range(13, 37, 2)
ODD_THEN_EVEN = [2, 6, 10, 14, 0, 4, 8, 12]
GRADIENTS = [(0, [0, 0, 0]), (1000, [1, 0, 0]), (1000, [0, 0.6, 0.8]), (1000, [0, 0, 1])]
MR = {"Modality": "MR"}


def each(make, values):
    """Acquisitions labelled 1, 2 and so on."""
    return [one for label, value in enumerate(values, 1) for one in make(label, value)]


def passes(*ranges, told_by="AcquisitionNumber", **attributes):
    def one(label, depths):
        value = {
            "AcquisitionNumber": label,
            "AcquisitionTime": lambda n: clock(60 * label + n / 2),
            "ContentTime": clock(60 * label),
            "ConvolutionKernel": f"B{label}0f",
            "Manufacturer": "Any",
        }[told_by]
        return acquisition(label, depths, **{told_by: value} | attributes)

    return each(one, ranges)


def dynamic(keyword, value, depths=EIGHT, **attributes):
    """Three phases. `value` is a function of the phase, from 0, and of the slice's index."""
    return each(
        lambda label, t: acquisition(
            label, depths, **{keyword: lambda n: value(t, n)} | attributes
        ),
        range(3),
    )


def diffusion(elements, syntax=uid.ExplicitVRLittleEndian):
    return each(
        lambda label, pair: acquisition(label, EIGHT, *elements(*pair), syntax=syntax, **MR),
        GRADIENTS,
    )


def without(datasets, *indices):
    return [dataset for n, dataset in enumerate(datasets) if n not in indices]


ENCODINGS = {
    "standard": lambda b, g: [(0x00189087, "FD", b), (0x00189089, "FD", g)],
    "Siemens": lambda b, g: [
        (0x00190010, "LO", "ANOTHER VENDOR"),
        (0x00190011, "LO", "SIEMENS MR HEADER"),
        (0x0019110C, "IS", b),
        *([(0x0019110E, "FD", g)] if b else []),
    ],
    "GE": lambda b, g: [
        (0x00190010, "LO", "GEMS_ACQU_01"),
        *((0x001910BB + n, "DS", g[n]) for n in range(3)),
        (0x00430010, "LO", "GEMS_PARM_01"),
        (0x00431039, "IS", [b + 10**9, 8, 0, 0]),
    ],
    "Philips": lambda b, g: [
        (0x20010010, "LO", "Philips Imaging DD 001"),
        (0x20011003, "FL", b),
        (0x20050012, "LO", "Philips MR Imaging DD 001"),
        *((0x200512B0 + n, "FL", g[n]) for n in range(3)),
    ],
    "CSA": lambda b, g: csa_header(B_value=[b], DiffusionGradientDirection=g if b else []),
}


def steadily(t, n):
    return clock(8 * t + n)


def at_midnight(t, n):
    return clock(14 * 3600 - 11 + 8 * t + n)


def repeated_b0():
    return each(
        lambda label, b: acquisition(
            label, DiffusionBValue=b[0], AcquisitionTime=lambda n: steadily(b[1], n), **MR
        ),
        [(0, 0), (0, 2), (800, 1)],
    )


def slab_by_slab(keyword, value):
    return each(
        lambda label, t: acquisition(label, **{keyword: lambda n: value(n // 4 * 3 + t)}), range(3)
    )


SEPARATE = {
    **{
        f"passes {name}, by {keyword}": lambda r=ranges, k=keyword: passes(*r, told_by=k)
        for keyword in ("AcquisitionNumber", "AcquisitionTime", "ContentTime", "ConvolutionKernel")
        for name, ranges in {
            "on one grid": (FIRST, ON_GRID),
            "off the grid": (FIRST, OFF_GRID),
            "half a slice apart": (FIRST, range(1, 25, 2)),
            "that overlap by two": (FIRST, range(20, 44, 2)),
            "in opposite directions": (FIRST, OFF_GRID[::-1]),
            "the second from beyond the first": (FIRST[::-1], ON_GRID[::-1]),
            "one within the other": (FIRST, np.arange(6.5, 14)),
        }.items()
    },
    "three staggered passes": lambda: passes(FIRST, ON_GRID, range(28, 52, 2)),
    "three staggered in time": lambda: passes(
        FIRST, OFF_GRID, range(28, 52, 2), told_by="AcquisitionTime"
    ),
    "passes that lack a slice in the overlap": lambda: without(passes(FIRST, range(19, 39, 2)), 10),
    "passes of MR": lambda: passes(FIRST, OFF_GRID, **MR),
    "passes of MR with gaps": lambda: passes(
        FIRST, range(1, 25, 2), SliceThickness=1, SpacingBetweenSlices=2, **MR
    ),
    "passes of thin CT": lambda: passes(range(0, 80, 10), range(5, 85, 10)),
    "passes of several slabs": lambda: each(
        lambda label, depths: acquisition(
            label, depths, AcquisitionNumber=lambda n: 3 * label + n // 4
        ),
        (FIRST, OFF_GRID),
    ),
    "passes that only spacing tells": lambda: passes(
        FIRST, np.arange(12.5, 36, 2), told_by="Manufacturer"
    ),
    **{f"diffusion, {name}": lambda e=e: diffusion(e) for name, e in ENCODINGS.items()},
    "diffusion with a slice missing": lambda: without(diffusion(ENCODINGS["GE"]), 27),
    "repeated b=0": repeated_b0,
    "a time for each phase": lambda: dynamic("AcquisitionTime", lambda t, _: clock(t)),
    "a time for each slice": lambda: dynamic("AcquisitionTime", steadily),
    "interleaved slices": lambda: dynamic("AcquisitionTime", steadily, ODD_THEN_EVEN, **MR),
    "whole seconds": lambda: dynamic("AcquisitionTime", lambda t, n: clock((8 * t + n) // 3)),
    "midnight": lambda: dynamic("AcquisitionTime", at_midnight),
    "midnight on one date": lambda: dynamic(
        "AcquisitionTime", at_midnight, AcquisitionDate="20240301"
    ),
    "the new year": lambda: dynamic(
        "AcquisitionDateTime",
        lambda t, n: ("20231231" if 8 * t + n < 11 else "20240101") + at_midnight(t, n) + "+0100",
    ),
    "content time": lambda: dynamic("ContentTime", steadily),
    "frame reference time": lambda: dynamic("FrameReferenceTime", lambda t, n: 9e4 * t + n // 4),
    "image index": lambda: dynamic("ImageIndex", lambda t, n: 8 * t + n + 1, NumberOfSlices=8),
    "temporal position": lambda: dynamic("TemporalPositionIdentifier", lambda t, _: t + 9),
    "a cine at a changing pulse": lambda: dynamic(
        "TriggerTime", lambda t, n: t * (300 + 3 * n), AcquisitionTime=lambda n: clock(20 * n)
    ),
    "perfusion, whose triggers jitter": lambda: [
        change(dataset, TriggerTime=2.5 if n % 3 == 0 else 0.0)
        for n, dataset in enumerate(dynamic("AcquisitionTime", steadily))
    ],
    "slab by slab in time": lambda: slab_by_slab("AcquisitionTime", clock),
    "slab by slab in number": lambda: slab_by_slab("AcquisitionNumber", int),
    "positions that drift": lambda: each(
        lambda label, drift: acquisition(
            label, np.add(EIGHT, drift), AcquisitionTime=lambda n: steadily(label, n), **MR
        ),
        (0, -0.2, 0.15),
    ),
    "magnitude and phase": lambda: each(
        lambda label, kind: acquisition(label, ImageType=["ORIGINAL", "PRIMARY", kind]), "MP"
    ),
}
ONE_STACK = {
    "a number for each slab": lambda: acquisition(1, FIRST, AcquisitionNumber=lambda n: n // 4),
    "a number for each slice": lambda: acquisition(1, FIRST, AcquisitionNumber=lambda n: n),
    "slabs in any order": lambda: acquisition(
        1, FIRST, AcquisitionNumber=lambda n: [3, 1, 2][n // 4]
    ),
    "a later slab in a hole": lambda: acquisition(
        1, FIRST, AcquisitionNumber=lambda n: 2 if 4 < n < 8 else 1
    ),
    "thin slices and then thick": lambda: acquisition(
        1,
        [0, 1, 2, 3, 4, 9, 14, 19],
        SliceThickness=lambda n: 1 if n < 5 else 5,
        AcquisitionNumber=lambda n: n // 5,
    ),
    "thin slices between thick ones": lambda: acquisition(
        1, [0, 5, 10, 13, 14, 15, 16, 19, 24, 29], SliceThickness=lambda n: 1 if 2 < n < 7 else 5
    ),
    "the middle slice taken last": lambda: acquisition(1, [0, 4, 2], AcquisitionTime=clock),
    "PET beds": lambda: acquisition(
        1,
        FIRST,
        AcquisitionTime=lambda n: clock(-120 * (n // 4)),
        FrameReferenceTime=lambda n: n // 4,
    ),
    "MR packets": lambda: acquisition(1, FIRST, AcquisitionNumber=lambda n: n % 3, **MR),
    "MR packets with a slice missing": lambda: without(
        acquisition(1, FIRST, AcquisitionNumber=lambda n: n % 2, **MR), 5
    ),
    "MR packets of slices that overlap": lambda: acquisition(
        1, FIRST, AcquisitionNumber=lambda n: n % 2, SliceThickness=4, SpacingBetweenSlices=2, **MR
    ),
    "MR slices, several at a time": lambda: acquisition(
        1, FIRST, AcquisitionTime=lambda n: clock(n % 4), **MR
    ),
    "MR slices, odd and then even": lambda: acquisition(
        1, ODD_THEN_EVEN, AcquisitionTime=clock, **MR
    ),
    "two threads of reconstruction": lambda: acquisition(
        1, range(14), ContentTime=lambda n: clock(int("00000101011111"[n]))
    ),
    "pairs of thin slices": lambda: acquisition(
        1, [0, 2, 10, 12, 20, 22, 30, 32, 40, 42], AcquisitionNumber=lambda n: n // 2
    ),
    "uneven steps": lambda: acquisition(1, np.cumsum(np.random.default_rng(0).uniform(0.5, 3, 20))),
}


def meant(datasets):
    """The longest first, and then in the order in which they were made."""
    labels = list(map(label_of, datasets))
    return sorted(([n] * labels.count(n) for n in sorted(set(labels))), key=len, reverse=True)


def with_groups(frames, group):
    """An enhanced object. Each frame is given as its acquisition and its depth."""
    return image(
        np.zeros((len(frames), 4, 4), "u2"),
        frames=True,
        ImageOrientationPatient=AXIAL,
        PixelSpacing=[2, 2],
        PerFrameFunctionalGroupsSequence=[
            item(PlanePositionSequence=[item(ImagePositionPatient=[0, 0, n])], **group(t, n))
            for t, n in frames
        ],
    )


def frames_in(dataset, frames):
    volumes = grouping_of([dataset]).volumes
    return [[frames[member.slice.frame - 1] for member in volume] for volume in volumes]


def shuffled(datasets, random):
    return [datasets[n] for n in random.permutation(len(datasets))]


@pytest.mark.parametrize("kind", SEPARATE | ONE_STACK)
def test_neither_order_nor_instance_numbers_change_the_volumes(kind):
    datasets, random = (SEPARATE | ONE_STACK)[kind](), np.random.default_rng(0)
    assert labels_in(numbered(datasets)) == meant(datasets)
    assert labels_in(numbered(datasets[::-1])) == meant(datasets)
    for _ in range(2):
        assert labels_in(shuffled(numbered(shuffled(datasets, random)), random)) == meant(datasets)


@pytest.mark.parametrize("vendor", ["standard", "Siemens", "GE", "Philips"])
@pytest.mark.parametrize("as_json", [False, True])
def test_diffusion_in_implicit_vr(vendor, as_json):
    datasets = diffusion(ENCODINGS[vendor], uid.ImplicitVRLittleEndian)
    jumbled = numbered(shuffled(datasets, np.random.default_rng(1)))
    assert labels_in(jumbled, as_json) == meant(datasets)


@pytest.mark.parametrize("depths", [EIGHT, ODD_THEN_EVEN])
@pytest.mark.parametrize("lost", [(0,), (3,), (7,), (8,), (15,), (23,), (0, 12), (21, 22, 23)])
def test_a_missing_slice_takes_none_from_another_phase(depths, lost):
    datasets = without(dynamic("AcquisitionTime", steadily, depths, **MR), *lost)
    assert labels_in(numbered(shuffled(datasets, np.random.default_rng(2)))) == meant(datasets)


def test_segments_are_never_mixed_however_few_their_frames():
    frames = [(1, 1), (2, 1), (3, 0), (3, 1), (3, 2), (4, 0), (5, 0)]
    dataset = with_groups(
        frames, lambda t, _: {"SegmentIdentificationSequence": [item(ReferencedSegmentNumber=t)]}
    )
    assert frames_in(dataset, frames) == [frames[2:5]]


def test_a_cine_that_lacks_a_slice_of_one_phase():
    datasets = without(SEPARATE["a cine at a changing pulse"](), 3)
    assert labels_in(datasets) == meant(datasets)


def test_slices_whose_phase_cannot_be_known_are_left_out():
    datasets = without(dynamic("AcquisitionTime", lambda t, n: clock(10 * n + t)), 3)
    assert labels_in(datasets) == [[1] * 7, [2] * 7, [3] * 7]


def test_a_slice_with_no_time_joins_the_phase_that_lacks_it():
    datasets = dynamic("AcquisitionTime", lambda t, _: clock(t))
    change(datasets[11], AcquisitionTime=None)
    assert labels_in(datasets) == meant(datasets)


@pytest.mark.parametrize("second", [range(22, 46, 2), np.arange(21.5, 45, 2)])
def test_slabs_that_share_only_an_end_are_one_volume(second):
    assert labels_in(passes(FIRST, second)) == [[1] * 12 + [2] * 11]


@pytest.mark.parametrize("second", [FIRST, ON_GRID, OFF_GRID, ON_GRID[::-1]])
@pytest.mark.parametrize("restart", [False, True])
def test_instance_numbers_are_the_last_resort_and_a_warning_says_so(second, restart):
    datasets = passes(FIRST, second, told_by="Manufacturer")
    for n, dataset in enumerate(datasets):
        change(dataset, InstanceNumber=n % 12 if restart else n, SOPInstanceUID=f"2.25.{n}")
    datasets = shuffled(datasets, np.random.default_rng(3))
    assert labels_in(datasets) == meant(datasets)
    with pytest.warns(UserWarning, match="2 volumes|only their numbers") as caught:
        render_volume(datasets)
    assert len(caught) == 2


@pytest.mark.parametrize("told_by", ["AcquisitionTime", "ContentTime", "numbers", "restarts"])
@pytest.mark.parametrize("seed", range(4))
def test_passes_of_any_length_and_direction_are_never_interleaved(told_by, seed):
    random = np.random.default_rng(seed)
    for _ in range(20):
        first, second = random.choice([2, 3, 4, 9]), random.choice([3, 4, 5, 12])
        start = 2 * (random.integers(2 - second, first - 2) + random.choice([0.25, 0.5, 0.75, 1]))
        ranges = [2 * np.arange(first), start + 2 * np.arange(second)]
        if sum(min(ranges[0]) <= depth <= max(ranges[0]) for depth in ranges[1]) < 2 < first:
            continue  # they only continue one another
        if start % 2 == 0 and told_by in ("numbers", "restarts"):
            ranges[1] = ranges[0][::-1]  # a slice that continues either pass is anybody's
        else:
            ranges = [depths[:: random.choice([1, -1])] for depths in ranges]
        keyword = told_by if told_by.endswith("Time") else "Manufacturer"
        datasets = numbered(passes(*ranges, told_by=keyword))
        if told_by == "restarts":
            numbered(datasets[first:])
        for n, dataset in enumerate(datasets):
            change(dataset, SOPInstanceUID=f"2.25.{n}")
        for labels in labels_in(shuffled(datasets, random)):
            assert np.count_nonzero(np.diff(labels)) <= (first == 2), (ranges, labels)


@pytest.mark.parametrize("told_by", ["AcquisitionTime", "Manufacturer"])
def test_a_short_pass_and_the_way_back(told_by):
    there, back = [0, 3, 6, 9], [10.5, 7.5, 4.5, 1.5]
    datasets = numbered(passes(there, back, told_by=told_by, SliceThickness=3))
    assert labels_in(datasets) == [[1] * 4, [2] * 4]


def test_numbers_that_count_through_each_place_in_turn():
    datasets = dynamic("InstanceNumber", lambda t, n: 3 * n + t)
    assert labels_in(datasets) == meant(datasets)


@pytest.mark.parametrize("seed", range(5))
def test_what_nothing_separates_is_refused(seed):
    datasets = passes(EIGHT, EIGHT, EIGHT, told_by="Manufacturer")
    with pytest.raises(InvalidRequestError, match="nothing says which of them belong together"):
        render_volume(numbered(shuffled(datasets, np.random.default_rng(seed))))


@pytest.mark.parametrize("seed", range(5))
def test_one_repeated_slice_does_not_break_a_stack(seed):
    datasets = shuffled(acquisition(1, [*FIRST, 8]), np.random.default_rng(seed))
    assert labels_in(numbered(datasets)) == [[1] * 12]


@pytest.mark.parametrize("seed", range(3))
def test_copies_go_to_the_same_volumes_whatever_the_files_names(tmp_path, seed):
    datasets, random = passes(EIGHT, EIGHT, told_by="Manufacturer"), np.random.default_rng(seed)
    for n, dataset in enumerate(shuffled(datasets, random)):
        save(dataset, tmp_path / f"{n}.dcm")
    with pytest.warns(UserWarning, match="2 volumes|only their numbers"):
        pictures = [render_volume(files, window=(1.5, 2)) for files in (tmp_path, datasets)]
    np.testing.assert_array_equal(*pictures)


def diffusion_group(t, _):
    b, gradient = GRADIENTS[t + 1]
    direction = [item(DiffusionGradientOrientation=gradient)]
    macro = item(DiffusionBValue=b, DiffusionGradientDirectionSequence=direction)
    return {"MRDiffusionSequence": [macro]}


@pytest.mark.parametrize(
    "group",
    [
        diffusion_group,
        lambda t, n: {
            "FrameContentSequence": [item(FrameAcquisitionDateTime="20240301" + steadily(t, n))]
        },
        lambda t, n: {"FrameContentSequence": [item(DimensionIndexValues=[1, n + 1, t + 1])]},
        lambda t, _: {"UnassignedPerFrameConvertedAttributesSequence": [item(AcquisitionNumber=t)]},
    ],
)
def test_the_frames_of_an_enhanced_object_in_any_order(group):
    frames = shuffled([(t, n) for t in range(3) for n in range(8)], np.random.default_rng(4))
    found = frames_in(with_groups(frames, group), frames)
    assert found == [[(t, n) for n in range(8)] for t in range(3)]
