import asyncio

import pytest
from starlette.requests import ClientDisconnect

from sinclair_service.web.disconnects import until_disconnect


def run(first_part, leaves):
    """A piece of work whose first part is itself watched. The client may leave after that part."""

    async def request():
        inbox = asyncio.Queue()
        with until_disconnect(inbox.get):
            with until_disconnect(inbox.get):
                await asyncio.sleep(first_part)
            if leaves:
                inbox.put_nowait({"type": "http.disconnect"})
                await asyncio.sleep(30)
        return "done"

    return asyncio.run(request())


@pytest.mark.parametrize("first_part", [0, 0.15], ids=["before the watch", "after the watch"])
def test_work_within_work_stays_watched(first_part):
    assert run(first_part, leaves=False) == "done"
    with pytest.raises(ClientDisconnect):
        run(first_part, leaves=True)
