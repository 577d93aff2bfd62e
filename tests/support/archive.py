import shutil

import numpy as np
import pydicom

from tests.support import reference
from tests.support.files import HEAD_CT, image, route, save


class Archive:
    """A folder with a real CT, a colour cine and a MONOCHROME1 ramp."""

    def __init__(self, folder):
        self.folder = folder
        shutil.copy(HEAD_CT, folder)
        ct = pydicom.dcmread(HEAD_CT)
        self.ct, self.hounsfield = route(ct), ct.pixel_array - 1024.0
        self.ct_levels = reference.windowed(self.hounsfield, 40, 100)
        self.cine_pixels = np.random.default_rng(0).integers(0, 256, (3, 20, 31, 3), "u1")
        self.cine = self.add("cine", image(self.cine_pixels, frames=True, FrameTime=80))
        self.ramp_pixels = np.arange(2000, dtype="u2").reshape(40, 50)
        self.ramp = self.add(
            "ramp", image(self.ramp_pixels, PhotometricInterpretation="MONOCHROME1")
        )

    def add(self, name, dataset):
        save(dataset, self.folder / name)
        return route(dataset)
