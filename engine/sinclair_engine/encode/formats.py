"""The one table of the formats in which a picture can be given."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

from sinclair_engine.arrays import Bytes
from sinclair_engine.encode import gif
from sinclair_engine.encode.jpeg import encode_jpeg
from sinclair_engine.encode.png import encode_png


class Animation(Protocol):
    """Joins stills one at a time. Send what `add` gives for each, and then `end`."""

    end: bytes

    def add(self, still: bytes, milliseconds: float | None) -> bytes: ...


class Format(NamedTuple):
    name: str
    media_type: str
    extensions: tuple[str, ...]
    encode: Callable[[Bytes, int, bytes | None], bytes]  # the picture, a quality, an ICC profile
    nanoseconds: float  # that it takes for a sample
    max_side: int = 65_500  # libjpeg's limit
    has_quality: bool = False
    has_profile: bool = True
    animation: Callable[[], Animation] | None = None


_IN_ORDER_OF_PREFERENCE = (
    Format("JPEG", "image/jpeg", (".jpg", ".jpeg"), encode_jpeg, 2.5, has_quality=True),
    Format("PNG", "image/png", (".png",), encode_png, 3),
    Format(
        "GIF",
        "image/gif",
        (".gif",),
        gif.encode_gif,
        25,
        has_profile=False,
        animation=gif.Animation,
    ),
)
FORMATS = {row.media_type: row for row in _IN_ORDER_OF_PREFERENCE}
DEFAULT_TYPE = _IN_ORDER_OF_PREFERENCE[0].media_type
ANIMATED_TYPE = next(row.media_type for row in _IN_ORDER_OF_PREFERENCE if row.animation)
