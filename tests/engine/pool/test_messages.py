"""A worker reads untrusted files, so the service must not run what it sends."""

import os
import pickle

import numpy as np
import pytest

from sinclair_engine.coded_warning import CodedWarning
from sinclair_engine.encode.rendered import Rendered
from sinclair_engine.errors import UnreadableError
from sinclair_engine.jobs.frame_memory import FrameMemory
from sinclair_engine.pool.messages import LENGTH, pack_reply, unpack_reply


def crossed(message):
    return unpack_reply(pack_reply(message)[LENGTH.size :])


class Call:
    def __init__(self, function, *arguments):
        self.__reduce_ex__ = lambda _: (function, arguments)


def test_records_errors_and_numbers_cross():
    rendered = Rendered(b"picture", (CodedWarning("a-code", "a text"),), {"decode": 1.0})
    table = np.arange(6, dtype=">u2").reshape(2, 3).T
    picture, error, array, number = crossed(
        (rendered, UnreadableError("cut"), table, np.float32(2))
    )
    assert (picture, picture.warnings[0].code) == (rendered, "a-code")
    assert (type(error), str(error)) == (UnreadableError, "cut")
    assert (array.dtype, array.tolist(), number.dtype) == (table.dtype, table.tolist(), "f4")


def test_nothing_else_does(tmp_path):
    for message in [
        pickle.dumps(Call(os.mkdir, str(tmp_path / "made"))),
        pickle.dumps(Call(FrameMemory)),
        pickle.dumps(np.array([None])),
        b"\x80\x04csinclair_engine.jobs.origin\nos.getpid\n)R.",
        b"\x80\x04csinclair_engine.jobs.origin\nPath\n)R.",
    ]:
        with pytest.raises(pickle.UnpicklingError, match="not ours"):
            unpack_reply(message)
    assert not (tmp_path / "made").exists()
    with pytest.raises(ValueError, match="OBJECT"):
        crossed(np.array([None]))
