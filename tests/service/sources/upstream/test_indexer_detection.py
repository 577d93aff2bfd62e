"""Another server whose root is named as a Sinclair's is not taken for an indexer."""

import asyncio

import pytest

from sinclair_service.settings import Settings
from sinclair_service.sources.upstream.client import Client
from sinclair_service.sources.upstream.indexer.link import IndexerLink
from tests.support.mock_pacs import as_json, mock_pacs

GREETING = as_json({"sinclair_index_protocol": 1})


def detect(root, reply):
    """What is found, and the requests that asking twice has taken."""

    async def twice(url):
        client = Client(Settings(source=url, upstream_retries=0))
        link = IndexerLink(client, None)
        try:
            return await link.detected() and await link.detected()
        finally:
            await client.close()

    with mock_pacs() as pacs:
        pacs.meddle = lambda _: reply
        return asyncio.run(twice(pacs.origin + root)), pacs.paths


@pytest.mark.parametrize(
    "reply",
    [
        *((status, {}, b"") for status in (204, 400, 403, 404, 500, 503)),
        (200, {"Content-Type": "text/html"}, b"<p>A viewer's page, for any path" * 99),
        as_json({"sinclair_index_protocol": 2}),
        "hang up",
    ],
    ids=range(9),
)
def test_any_other_reply_leaves_it_a_pacs(reply):
    assert detect("/dicomweb", reply)[0] is False


def test_only_a_root_with_that_name_is_asked_and_only_once():
    assert detect("/pictures/dicomweb/", GREETING) == (True, ["/pictures/dicomweb/index"])
    assert detect("/dicom-web", GREETING) == (False, [])
