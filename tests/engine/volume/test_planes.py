"""Planes through analytic volumes, against their formula and against SimpleITK."""

import math

import numpy as np
import pydicom
import pytest
import SimpleITK

from sinclair_engine import InvalidRequestError, render, render_volume
from tests.support import volumes
from tests.support.files import HEAD_CT, change, image, item, save, to_bytes
from tests.support.objects import mapping
from tests.support.reference import assert_close, windowed
from tests.support.volumes import (
    AXIAL,
    EVEN,
    OBLIQUE,
    SAGITTAL,
    TILTED,
    UNEVEN,
    enhanced,
    expected,
    slices,
)

HEAD, FRONT = (0, 0, 1), (0, -1, 0)
VIEW = {"zoom": 3, "viewport": (72, 60)}
SIGHTS = [
    ((0, 1, 0), HEAD),
    ((-1, 0, 0), HEAD),
    ((1, 0, 0), FRONT),
    ((0, 0, 1), FRONT),
    ((0, 0, -1), (1, 0, 0)),
    ((0.5, 0.7, -0.4), (0.2, 0, 1)),
]


def spect():
    stack = list(slices(depths=EVEN))
    detector = item(
        ImagePositionPatient=stack[0].ImagePositionPatient, ImageOrientationPatient=AXIAL
    )
    return image(
        [dataset.pixel_array for dataset in stack],
        frames=True,
        ImageType=["ORIGINAL", "PRIMARY", "RECON TOMO", "EMISSION"],
        DetectorInformationSequence=[detector],
        SliceVector=list(range(1, len(stack) + 1)),
        SpacingBetweenSlices=1.5,
        **{k: stack[0].get(k) for k in ("PixelSpacing", "RescaleSlope", "RescaleIntercept")},
    )


def floats():
    for dataset in slices():
        values = (dataset.pixel_array - 1024.25).astype("f4")
        place = {
            k: dataset.get(k)
            for k in ("ImagePositionPatient", "ImageOrientationPatient", "PixelSpacing")
        }
        yield image(values, **place)


KINDS = {
    "even": slices,
    "tilted": lambda: slices(TILTED, along=HEAD),
    "uneven": lambda: slices(depths=UNEVEN),
    "scaled slice by slice": lambda: slices(scaled=True),
    "sagittal": lambda: slices(SAGITTAL),
    "oblique": lambda: slices(OBLIQUE),
    "corners off the line": lambda: slices(jitter=2),
    "all at once": lambda: slices(TILTED, UNEVEN, HEAD, scaled=True),
    "enhanced": lambda: [enhanced(list(slices(TILTED, UNEVEN[::-1], HEAD, scaled=True)))],
    "SPECT": lambda: [spect()],
    "floats": floats,
}


@pytest.fixture(scope="module", params=KINDS)
def files(request):
    made = list(map(to_bytes, KINDS[request.param]()))
    return [made[n] for n in np.random.default_rng(0).permutation(len(made))]


def plane(files, away, up, look_at=(0, 0, 0), **options):
    position = np.subtract(look_at, away)
    options = VIEW | {"window": volumes.WINDOW} | options
    return render_volume(files, position=position, look_at=look_at, up=up, **options)


@pytest.mark.parametrize(("away", "up"), SIGHTS)
def test_a_plane_is_the_formulas(files, away, up):
    look_at = (2.3, -1.1, 0.7)
    assert_close(plane(files, away, up, look_at), expected(away, up, look_at), 2)


@pytest.mark.parametrize(
    ("method", "join"), [("maximum_ip", np.max), ("minimum_ip", np.min), ("average_ip", np.mean)]
)
def test_a_slab_is_the_formulas(files, method, join):
    for away, up in SIGHTS[:2] + SIGHTS[3::2]:
        picture = plane(files, away, up, slab=9.3, method=method, kernel="w3")
        assert_close(picture, expected(away, up, slab=9.3, join=join), 2)


@pytest.mark.parametrize(
    ("side", "away", "up"),
    [
        ("a", (0, 1, 0), HEAD),
        ("p", FRONT, HEAD),
        ("r", (1, 0, 0), HEAD),
        ("l", (-1, 0, 0), HEAD),
        ("h", (0, 0, -1), FRONT),
        ("f", HEAD, FRONT),
    ],
)
def test_the_sides_and_the_offset(side, away, up):
    picture = render_volume(slices(), side, offset=4, **VIEW)
    assert_close(picture, expected(away, up, np.multiply(away, 4)), 2)


@pytest.mark.parametrize("seed", range(12))
def test_any_camera_is_right_inside_and_black_outside(seed):
    random = np.random.default_rng(seed)
    away, up = (
        random.normal(size=(2, 3))
        if seed % 2
        else random.permutation(np.eye(3))[:2] * random.choice([-1, 1], (2, 1))
    )
    look_at, zoom = random.uniform(-22, 22, 3), round(random.uniform(0.6, 2), 2)
    picture = plane(
        list(slices()),
        away,
        up,
        look_at,
        zoom=zoom,
        viewport=(130, 110),
        kernel="keys",
        invert=True,
    )
    points, _ = volumes.screen(away, up, look_at, zoom, (130, 110))
    beyond = (np.abs(points) - [28, 30, 24.75]).max(-1)
    wanted = 255 - expected(away, up, look_at, zoom=zoom, size=(130, 110))
    assert np.abs(picture - wanted)[beyond < -5].max(initial=0) <= 2
    assert (picture[beyond > 5] == 0).all()


@pytest.mark.parametrize("tilted", [False, True])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"zoom": 1.37},
        {"viewport": (300, 200)},
        {"zoom": 2.5, "viewport": (901, 700), "kernel": "w3"},
        {"zoom": 2, "kernel": "nearest", "window": (-600, 1500)},
    ],
)
def test_a_plane_on_a_stored_slice_is_that_slices_picture(tilted, options):
    dataset, files = pydicom.dcmread(HEAD_CT), []
    pixels, cosines = dataset.pixel_array, np.round(TILTED if tilted else AXIAL, 6)
    for n, z in enumerate([0, 2, 5, 7.5, 9]):
        change(
            dataset,
            PixelData=np.roll(pixels, 9 * n, 0).tobytes(),
            ImagePositionPatient=[-120, -100, z],
            ImageOrientationPatient=[*cosines],
        )
        files.append(to_bytes(dataset))
    right, down = cosines.reshape(2, 3)
    middle = [-120, -100, 5] + 255.5 * float(dataset.PixelSpacing[0]) * (right + down)
    if tilted:  # its whole picture is larger than one slice's
        options = {"zoom": 2, "viewport": (1100, 1100)} | options
    picture = render_volume(
        files, position=middle - np.cross(right, down), look_at=middle, up=-down, **options
    )
    assert_close(picture, render(files[2], **options).astype(int), within=int(tilted))


def test_an_even_volume_agrees_with_simpleitk(tmp_path):
    for number, dataset in enumerate(slices(OBLIQUE, SOPClassUID=pydicom.uid.CTImageStorage)):
        save(dataset, tmp_path / f"{number}.dcm")
    volume = SimpleITK.ReadImage(
        SimpleITK.ImageSeriesReader.GetGDCMSeriesFileNames(str(tmp_path)), SimpleITK.sitkFloat32
    )
    for away, up in SIGHTS:
        points, sight = volumes.screen(away, up)
        axes = np.transpose(
            [3 * (points[0, 1] - points[0, 0]), 3 * (points[1, 0] - points[0, 0]), sight]
        )
        theirs = SimpleITK.Resample(
            volume,
            (72, 60, 1),
            SimpleITK.Transform(),
            SimpleITK.sitkBSpline,
            points[0, 0],
            [1 / 3] * 3,
            axes.ravel(),
        )
        assert_close(
            plane(tmp_path, away, up, kernel="w3"),
            windowed(SimpleITK.GetArrayFromImage(theirs)[0], *volumes.WINDOW),
            1,
        )


@pytest.mark.parametrize("lost", [1, 6])
@pytest.mark.parametrize("away", [(0, 1, 0), (0.3, 1, 0)])
def test_missing_slices_are_black_and_named(lost, away):
    files = list(slices(depths=np.delete(EVEN, np.arange(14, 14 + lost))))
    with pytest.warns(UserWarning, match=f"left black: {1.5 * (lost + 1):.1f} mm after slice 14"):
        picture = plane(files, away, HEAD, kernel="w3")
    z = volumes.screen(away, HEAD)[0][:, 0, 2]
    inside = np.minimum(z - EVEN[13], EVEN[14 + lost] - z)
    assert (inside > 1.3).any()
    assert not picture[inside > 1.3].any()
    assert_close(picture[inside < -1], expected(away, HEAD)[inside < -1], 2)


@pytest.mark.parametrize(("side", "turn"), [("a", 0), ("l", 0), ("f", 0), (None, 0.4)])
def test_a_projection_finds_one_bright_voxel_and_passes_over_padding(side, turn):
    files = list(slices(of=lambda points: 0 * points[..., 0], PixelPaddingValue=None))
    for number, dataset in enumerate(files):
        pixels = dataset.pixel_array.copy()
        pixels[:6], pixels[:, :6], pixels[20, 30] = 0, 0, 1724 if number == 16 else 1024
        change(dataset, ("PixelPaddingValue", "US", 0), PixelData=pixels.tobytes())
    camera = {"position": (turn, -1, 0)} if turn else {}
    brightest, darkest = (
        render_volume(files, side, slab=math.inf, method=method, kernel="linear", zoom=5, **camera)
        for method in ("maximum_ip", "minimum_ip")
    )
    assert brightest.max() >= windowed(350 if turn else 560, *volumes.WINDOW)
    assert np.median(darkest) == round(windowed(0, *volumes.WINDOW))


@pytest.mark.parametrize("up", [HEAD, (0, 0, -1)])
def test_a_linear_oblique_plane_is_right_from_the_first_slice_to_the_last(up):
    def slope(points):
        return points @ [2, 3, -18] + 300

    away, size = (0.3, 1, 0.2), (24, 80)
    picture = plane(list(slices(of=slope)), away, up, kernel="linear", zoom=1, viewport=size)
    inside = abs(volumes.screen(away, up, zoom=1, size=size)[0][..., 2]) < 23
    assert_close(picture[inside], expected(away, up, of=slope, zoom=1, size=size)[inside], 1)


def test_thick_slices_draw_no_band_beside_bone():
    files = slices(
        depths=np.arange(-20, 21, 5), of=lambda points: 30 + 1500.0 * (points[..., 2] > 1)
    )
    picture = render_volume(files, "a", zoom=1, window=(40, 80))
    assert picture.min() == round(windowed(30, 40, 80))


def test_frames_that_only_a_mapping_scales_show_no_stripes():
    dataset = enhanced(list(slices(scaled=True)))
    for group in dataset.PerFrameFunctionalGroupsSequence:
        (rescale,) = group.PixelValueTransformationSequence
        line = {
            "RealWorldValueSlope": float(rescale.RescaleSlope),
            "RealWorldValueIntercept": float(rescale.RescaleIntercept),
        }
        change(
            group,
            PixelValueTransformationSequence=None,
            RealWorldValueMappingSequence=[mapping("1", last=65535, **line)],
        )
    slope, intercept = (
        getattr(
            dataset.PerFrameFunctionalGroupsSequence[16].RealWorldValueMappingSequence[0],
            f"RealWorldValue{name}",
        )
        for name in ("Slope", "Intercept")
    )
    picture = plane([dataset], (0, 1, 0), HEAD, window=((300 - intercept) / slope, 1000 / slope))
    assert_close(picture, expected((0, 1, 0), HEAD), 2)


CINE = image(np.zeros((5, 8, 8), "u1"), frames=True)


@pytest.mark.parametrize(
    ("given", "options", "words"),
    [
        (lambda: slices(depths=[0]), {}, "it is one slice"),
        (lambda: slices(depths=[3, 3, 3]), {}, "all lie in one place"),
        (lambda: CINE, {}, "its frames have no position"),
        (lambda: [image(np.zeros((8, 8, 3), "u1"))] * 2, {}, "in colour"),
        (lambda: slices(PixelSpacing=None), {}, "no pixel spacing"),
        (lambda: [b"\0no DICOM"], {}, "not DICOM"),
        (slices, {"orientation": "a", "up": HEAD}, "excludes"),
        (slices, {"up": (0, 0, 0)}, "must not be zero"),
        (slices, {"up": (0, 2, 0)}, "line of sight"),
        (slices, {"position": HEAD, "look_at": HEAD}, "must differ"),
        (slices, {"method": "volume_rendered"}, "volume rendering is not offered"),
        (slices, {"slab": math.nan}, "slab"),
    ],
)
def test_what_cannot_be_cut_says_why(given, options, words):
    with pytest.raises(InvalidRequestError, match=words):
        render_volume(given(), **options)


def test_a_plane_outside_is_black_and_says_so():
    with pytest.warns(UserWarning, match="outside the volume"):
        assert not render_volume(slices(), "a", offset=31).any()
