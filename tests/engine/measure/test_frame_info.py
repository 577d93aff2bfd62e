"""Directions, places, spacings and units, against PS3.3."""

import numpy as np
import pytest
from pydicom import uid

from tests.support.files import image, item
from tests.support.objects import lut_item, mapping
from tests.support.rendering import info, values

PIXELS = np.zeros((3, 40, 60), "u2")
AXIAL = [1, 0, 0, 0, 1, 0]


def described(frame=1, **attributes):
    return info(image(PIXELS, frames=True, **attributes), frame)


@pytest.mark.parametrize(
    ("attributes", "left_right_top_bottom"),
    [
        ({"ImageOrientationPatient": AXIAL}, "R L A P"),
        ({"ImageOrientationPatient": [-1, 0, 0, 0, -1, 0]}, "L R P A"),
        ({"ImageOrientationPatient": [0, 1, 0, 0, 0, -1]}, "A P H F"),
        ({"ImageOrientationPatient": [0.6, 0.8, 0, 0, 0, -1]}, "AR PL H F"),
        ({"ImageOrientationPatient": AXIAL, "AnatomicalOrientationType": "QUADRUPED"}, "RT LE V D"),
        ({"PatientOrientation": ["A", "FR"]}, "P A HL FR"),
        ({"ImageOrientationPatient": [0] * 6, "PatientOrientation": ["L", "F"]}, "R L H F"),
        ({"PatientOrientation": ["L", "UP"]}, None),
        ({}, None),
    ],
)
def test_the_direction_at_each_edge(attributes, left_right_top_bottom):
    edges = described(**attributes)["edges"]
    letters = edges and " ".join(edges[edge] for edge in ("left", "right", "top", "bottom"))
    assert letters == left_right_top_bottom


PLANE = {"ImagePositionPatient": [1, 2, 30], "ImageOrientationPatient": AXIAL}
ENHANCED = {
    "SharedFunctionalGroupsSequence": [
        item(
            PlaneOrientationSequence=[item(ImageOrientationPatient=AXIAL)],
            PixelMeasuresSequence=[item(SliceThickness=2.5)],
        )
    ],
    "PerFrameFunctionalGroupsSequence": [
        item(PlanePositionSequence=[item(ImagePositionPatient=[1, 2, z])]) for z in (30, 33, 36)
    ],
}
TOMOGRAPHY = {
    "ImageType": ["ORIGINAL", "PRIMARY", "RECON TOMO", "EMISSION"],
    "DetectorInformationSequence": [item(**PLANE)],
    "SliceVector": [1, 2, 3],
    "SpacingBetweenSlices": -4,
}


@pytest.mark.parametrize(
    ("attributes", "position"),
    [
        (ENHANCED, [1, 2, 36]),
        (PLANE | {"GridFrameOffsetVector": [0, 3, 7]}, [1, 2, 37]),
        (PLANE | {"GridFrameOffsetVector": [30, 33, 37]}, [1, 2, 37]),
        (TOMOGRAPHY, [1, 2, 22]),
        (PLANE, None),
    ],
)
def test_the_position_of_the_third_frame(attributes, position):
    assert described(1, **attributes)["position"] == [1, 2, 30]
    assert described(3, **attributes)["position"] == position
    assert described(3, **attributes)["orientation"] == AXIAL


def test_slice_thickness():
    found = [
        described(**given)["slice_thickness"] for given in (ENHANCED, {"SliceThickness": 5}, {})
    ]
    assert found == [2.5, 5, None]


def region(left, right, centimetres, units=3):
    return item(
        RegionSpatialFormat=1,
        PhysicalUnitsXDirection=units,
        PhysicalUnitsYDirection=3,
        PhysicalDeltaX=centimetres,
        PhysicalDeltaY=centimetres,
        RegionLocationMinX0=left,
        RegionLocationMaxX1=right,
        RegionLocationMinY0=0,
        RegionLocationMaxY1=39,
    )


HALF, QUARTER = [0.5, 0.5], [0.25, 0.25]
DX = {"Modality": "DX", "PixelSpacing": HALF}


@pytest.mark.parametrize(
    ("attributes", "spacing", "source"),
    [
        ({"Modality": "CT", "PixelSpacing": HALF}, HALF, "calibrated"),
        (DX | {"ImagerPixelSpacing": QUARTER}, HALF, "calibrated"),
        (DX | {"PixelSpacingCalibrationType": "FIDUCIAL"}, HALF, "calibrated"),
        (DX | {"ImagerPixelSpacing": HALF}, HALF, "detector"),
        (DX, HALF, "detector"),
        ({"ImagerPixelSpacing": HALF}, HALF, "detector"),
        ({"NominalScannedPixelSpacing": HALF}, HALF, "detector"),
        ({"ImagePlanePixelSpacing": HALF}, HALF, "detector"),
        ({"SequenceOfUltrasoundRegions": [region(0, 59, 0.05)]}, HALF, "ultrasound-region"),
        ({"SequenceOfUltrasoundRegions": [region(0, 59, 0.05, units=4)]}, None, "unknown"),
        ({"SequenceOfUltrasoundRegions": [region(0, 119, 0.05)]}, None, "unknown"),
        ({"PixelAspectRatio": [1, 1]}, None, "unknown"),
    ],
)
def test_where_the_spacing_comes_from(attributes, spacing, source):
    found = described(**attributes)
    assert (found["pixel_spacing"], found["spacing_source"]) == (spacing, source)


ERMF = "EstimatedRadiographicMagnificationFactor"
DISTANCES = {"DistanceSourceToDetector": 660, "DistanceSourceToPatient": 440}
MG = {"Modality": "MG", "ImagerPixelSpacing": HALF}
PROJECTION = item(
    FramePixelDataPropertiesSequence=[item(ImagerPixelSpacing=HALF)],
    XRayGeometrySequence=[item(**{ERMF: 1.8})],
)


@pytest.mark.parametrize(
    ("attributes", "spacing", "magnification"),
    [
        (MG | DISTANCES | {ERMF: 1.8}, 0.5, 1.8),
        (MG | DISTANCES, 0.5, 1.5),
        (MG | DISTANCES | {ERMF: 0}, 0.5, 1.5),
        (MG | {ERMF: 1.8, "PixelSpacing": [0.5001, 0.5001]}, 0.5001, 1.8),
        (MG | {ERMF: 2, "PixelSpacing": QUARTER}, 0.25, None),
        (
            MG | {ERMF: 2, "PixelSpacing": HALF, "PixelSpacingCalibrationType": "GEOMETRY"},
            0.5,
            None,
        ),
        ({"Modality": "MG", ERMF: 2, "PixelSpacing": QUARTER}, 0.25, None),
        ({"Modality": "MG", "SharedFunctionalGroupsSequence": [PROJECTION]}, 0.5, 1.8),
        (MG | {"Modality": "DX", ERMF: 1.1}, 0.5, 1.1),
        (MG | DISTANCES | {"Modality": "DX"}, 0.5, None),
        (MG, 0.5, None),
    ],
)
def test_a_magnification_is_given_only_where_it_is_still_to_be_applied(
    attributes, spacing, magnification
):
    dataset = image(PIXELS[0], **attributes)
    found, region = info(dataset), values(dataset, "rectangle", 0, 0, 10, 10)
    assert (found["pixel_spacing"], found["magnification"]) == ([spacing] * 2, magnification)
    assert region["area"] == pytest.approx(100 * spacing**2)
    assert region["magnification"] == magnification


def test_an_area_on_ultrasound_is_that_of_its_region():
    regions = [region(0, 29, 0.05), region(30, 59, 0.025)]
    dataset = image(PIXELS[0], SequenceOfUltrasoundRegions=regions)
    assert info(dataset)["pixel_spacing"] is None
    assert [region["pixel_spacing"] for region in info(dataset)["ultrasound_regions"]] == [
        HALF,
        QUARTER,
    ]
    areas = [values(dataset, "rectangle", x, 0, 10, 10) for x in (20, 30, 25)]
    assert [(area["area"], area["area_unit"]) for area in areas] == [
        (25, "mm2"),
        (6.25, "mm2"),
        (100, "px"),
    ]


CT = {"SOPClassUID": uid.CTImageStorage, "RescaleIntercept": -1024}
MAPPED = {"RealWorldValueMappingSequence": [mapping("ms", RealWorldValueSlope=2.0)]}


@pytest.mark.parametrize(
    ("attributes", "unit", "window_unit"),
    [
        (CT, "HU", "HU"),
        (CT | {"RescaleType": "MGML"}, "mg/ml", "mg/ml"),
        (CT | {"RescaleType": "US"}, None, None),
        (CT | {"ImageType": ["ORIGINAL", "PRIMARY", "LOCALIZER"]}, None, None),
        ({"Modality": "PT", "Units": "BQML"}, "Bq/ml", "Bq/ml"),
        ({"Modality": "NM"}, "counts", "counts"),
        ({"Modality": "RTDOSE", "DoseUnits": "GY", "DoseGridScaling": 0.01}, "Gy", None),
        (MAPPED, "ms", None),
        ({"Modality": "MR"}, None, None),
    ],
)
def test_units(attributes, unit, window_unit):
    found = described(**attributes)
    assert (found["unit"], found["window_unit"]) == (unit, window_unit)


def test_windows_and_tables_are_listed_in_the_order_that_voi_counts():
    found = described(
        WindowCenter=[1, 2, 3],
        WindowWidth=[9, 0, 7],
        WindowCenterWidthExplanation=["ONE", "BROKEN", "THREE"],
        VOILUTSequence=[lut_item(range(9), LUTExplanation=name) for name in ("SOFT", "HARD")],
    )
    assert [(window["center"], window["explanation"]) for window in found["windows"]] == [
        (1, "ONE"),
        (3, "THREE"),
    ]
    assert found["voi_luts"] == [
        {"voi": 3, "explanation": "SOFT"},
        {"voi": 4, "explanation": "HARD"},
    ]
