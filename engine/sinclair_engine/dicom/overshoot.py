"""Holds a lossy frame to Bits Stored.

A decoder clamps only to its codestream's precision, which is often Bits Allocated. A saturated
12-bit pixel may then come back as 4098, and whoever masks that to 12 bits gets 2. But a header may
also understate Bits Stored, or be wrong about the sign, and such values must be kept.
"""

import numpy as np

from sinclair_engine.arrays import Pixels
from sinclair_engine.coded_warning import CodedWarning
from sinclair_engine.dicom.codecs.codestream import Decoded
from sinclair_engine.dicom.pixel_format import PixelFormat
from sinclair_engine.dicom.stored_values import extract, roughness

# The mean excess of the values that are out of range, as a share of the frame's span. Sharp edges
# stay within the first at usual compression ratios, and within the second at extreme ones.
_USUAL, _EXTREME = 1 / 32, 1 / 8
_LEAST_SPAN, _CT_SPAN, _NEAR_LOSSLESS_ERROR = 256, 4096, 16
_HELD = "the lossy frame has values well past Bits Stored, and they were held to it"


def held_to_bits_stored(decoded: Decoded, form: PixelFormat) -> Decoded:
    cells, precision = decoded.cells, decoded.precision
    if precision is None or cells.dtype.kind not in "iu" or form.bits_stored == 1:
        return decoded
    bits = form.high_bit + 1 if form.high_bit < precision else form.bits_stored
    coded_signed, signed = cells.dtype.kind == "i", form.signed and cells.ndim == 2
    if precision < bits or (precision == bits and (signed or not coded_signed)):
        return decoded

    values = extract(cells, precision, precision - 1, coded_signed or signed)
    least, greatest = int(values.min()), int(values.max())
    low, high = (-(1 << bits - 1), (1 << bits - 1) - 1) if signed else (0, (1 << bits) - 1)
    if signed and not coded_signed and least >= 0 and _has_sign_bits(values, bits):
        low, high = 0, (1 << bits) - 1
    if low <= least and greatest <= high:
        return decoded

    held = values.clip(low, high)
    outside = values != held
    excess = np.abs(values[outside].astype(np.float64) - held[outside]).mean()
    span = max(max(greatest, 0) - min(least, 0), _LEAST_SPAN)
    # Negative values under an unsigned header may well be a CT's air.
    tolerance = _USUAL * min(span, _CT_SPAN) if least < 0 and not signed else _EXTREME * span
    if excess > tolerance:
        return decoded
    warnings = (CodedWarning("pixels-corrected", _HELD),) if excess > _USUAL * span else ()
    return decoded._replace(cells=held, warnings=decoded.warnings + warnings)


def _has_sign_bits(values: Pixels, bits: int) -> bool:
    """Whether values past the greatest signed one are negative numbers with no sign extension.

    JPEG and JPEG-LS have no signed samples, and writers differ on extending the sign.
    """
    high = (1 << bits - 1) - 1
    if (excess := int(values.max()) - high) <= 0:
        return False
    if roughness(extract(values, bits, bits - 1, signed=True)) < roughness(values):
        return True
    # An overshoot starts from values that are just as near the limit. Padding has none.
    return excess > _NEAR_LOSSLESS_ERROR and values[values <= high].max(initial=0) < high - excess
