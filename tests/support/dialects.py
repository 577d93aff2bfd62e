"""Mocks of real DICOMweb servers, each written from that server's documentation or source."""

import gzip
import io
import json
import re
from fnmatch import fnmatch
from urllib.parse import parse_qsl, unquote, urlsplit

import numpy as np
import pydicom
from pydicom.datadict import keyword_for_tag, tag_for_keyword
from pydicom.encaps import generate_frames

from tests.support.mock_pacs import as_json, multipart

UIDS = ("0020000D", "0020000E", "00080018")
LEVELS = ("studies", "series", "instances")
USUAL = (
    "00080020 00080030 00080050 00080061 00100010 00100020 00100030 0020000D 00200010",
    "00080060 0008103E 0020000E 00200011",
    "00080016 00080018 00200013 00280008 00280010 00280011 00280100",
)
BINARY = ("OB", "OW", "OD", "OF", "OL", "OV", "UN")
TYPES = {"1.2.840.10008.1.2.5": "image/x-dicom-rle", "1.2.840.10008.1.2.4.50": "image/jpeg"}
PATH = re.compile(r"(?:/studies/([^/]+)(?:/series/([^/]+)(?:/instances/([^/]+))?)?)?(?:/(.*))?")


class BadRequestError(Exception):
    pass


def value(model, tag):
    first = model.get(tag, {}).get("Value", [""])[0]
    return first.get("Alphabetic", "") if isinstance(first, dict) else str(first)


def values_at(model, tags):
    """Of the last tag, in all the items of the sequences before it."""
    if len(tags) == 1:
        return [value(model, tags[0])]
    return [
        one for item in model.get(tags[0], {}).get("Value", []) for one in values_at(item, tags[1:])
    ]


class Stored:
    def __init__(self, data):
        self.data, self.dataset = data, pydicom.dcmread(io.BytesIO(data))
        self.syntax = self.dataset.file_meta.TransferSyntaxUID
        self.model = self.dataset.to_json_dict(1 << 20, lambda _: "pixels")
        self.model.pop("7FE00010", None)
        self.uids = tuple(value(self.model, tag) for tag in UIDS)

    def frame(self, index):
        count, data = self.dataset.get("NumberOfFrames", 1), self.dataset.PixelData
        if self.syntax.is_compressed:
            return list(generate_frames(data, number_of_frames=count))[index]
        return data[len(data) // count * index :][: len(data) // count]


class Standard:
    """What PS3.18 says. Give `answer` to a mock PACS as its `meddle`.

    Like many servers, it matches a date and its time separately, and a name by its first group.
    """

    ignored = ()  # the keywords that it does not match
    hidden = ()  # the tags that its searches never give

    page, wildcards, lists, counts, names_syntax = 10_000, True, True, True, True

    def __init__(self, files):
        self.stored, self.bulk = list(map(Stored, files)), {}

    def answer(self, request):
        url = urlsplit(request.path)
        if not url.path.startswith("/dicom-web/"):
            return 404, {}, b""
        *uids, rest = PATH.fullmatch(unquote(url.path).removeprefix("/dicom-web")).groups()
        uids = tuple(filter(None, uids))
        held = [stored for stored in self.stored if stored.uids[: len(uids)] == uids]
        try:
            if rest in LEVELS:
                return self.search(LEVELS.index(rest), uids, held, url.query)
        except BadRequestError:
            return 400, {}, b""
        if not held or (rest != "metadata" and len(uids) < 3):
            return 404, {}, b""
        if rest == "metadata":
            return self.metadata(uids, held)
        if rest is None:
            return self.instance(held[0])
        if rest.startswith("frames/"):
            return self.frame(held[0], int(rest[7:]) - 1, request.headers["accept"])
        known = (data := self.bulk.get((uids, rest))) is not None
        return multipart(data, kind="application/octet-stream") if known else (404, {}, b"")

    def search(self, depth, uids, held, query):
        keys = dict(parse_qsl(query))
        fields = self.split(query, "includefield")
        limit, offset = (int(keys.pop(name, 0)) for name in ("limit", "offset"))
        fuzzy, _ = (keys.pop(name, None) for name in ("fuzzymatching", "includefield"))
        models = self.entries(depth, held)
        for name in keys:
            tags = [f"{tag_for_keyword(one) or int(one, 16):08X}" for one in name.split(".")]
            tag, keyword = tags[0], keyword_for_tag(int(tags[-1], 16))
            wanted = self.split(query, name) if tag in UIDS and self.lists else [keys[name]]
            self.check_key(keyword, keys[name], len(uids))
            test = self.in_range if keyword.endswith(("Date", "Time")) else self.matches
            loosely = fuzzy and keyword.endswith("Name")
            if keyword not in self.ignored:
                models = [
                    m for m in models if any(test(v, wanted, loosely) for v in values_at(m, tags))
                ]
        shown = {*" ".join(USUAL[len(uids) : depth + 1]).split(), *fields} - set(self.hidden)
        page = [{t: m[t] for t in shown & m.keys()} for m in self.paged(models, offset, limit)]
        return self.reply(page, len(models) - offset - len(page)) if page else (204, {}, b"")

    def reply(self, page, remaining):
        return as_json(page)

    def entries(self, depth, held):
        groups = {}
        for stored in held:
            groups.setdefault(stored.uids[: depth + 1], []).append(stored)
        models = []
        for members in groups.values():
            series = len({stored.uids[1] for stored in members})
            sizes = [{"00201206": series, "00201208": len(members)}, {"00201209": len(members)}, {}]
            counts = {t: {"vr": "IS", "Value": [n]} for t, n in sizes[depth].items() if self.counts}
            models.append(members[0].model | counts)
        return models

    def split(self, query, name):
        """At literal commas, before anything is decoded."""
        given = re.findall(rf"(?:^|&){name}=([^&]*)", query)
        return [unquote(part) for listed in given for part in listed.split(",")]

    def check_key(self, keyword, wanted, depth):
        pass

    def matches(self, held, wanted, fuzzy):
        if fuzzy:
            words = re.split(r"[ ^]", held.lower())
            return all(
                any(w.startswith(start) for w in words) for start in wanted[0].lower().split()
            )
        return any(
            fnmatch(held.lower(), w.lower()) if self.wildcards else held == w for w in wanted
        )

    def in_range(self, held, wanted, fuzzy):
        ends = wanted[0].split("-")
        return bool(held) and ends[0] <= held <= (ends[-1] or held)

    def paged(self, models, offset, limit):
        return models[offset:][: min(limit or self.page, self.page)]

    def metadata(self, uids, held):
        return as_json([self.described(stored) for stored in held])

    def described(self, stored):
        """Binary values are replaced by BulkDataURIs."""

        def walk(model, path):
            return {tag: one(element, f"{path}/{tag}") for tag, element in model.items()}

        def one(element, path):
            if element["vr"] == "SQ":
                items = enumerate(element.get("Value", []))
                return {"vr": "SQ", "Value": [walk(item, f"{path}/{n}") for n, item in items]}
            if "InlineBinary" not in element:
                return element
            self.bulk[stored.uids, path] = pydicom.Dataset.from_json({"00091001": element})[
                0x91001
            ].value
            return {"vr": element["vr"], "BulkDataURI": self.bulk_uri(stored, path)}

        pixels = {"vr": "OW", "BulkDataURI": self.bulk_uri(stored, "bulk/7FE00010")}
        syntax = {"00020010": {"vr": "UI", "Value": [stored.syntax]}} if self.names_syntax else {}
        return syntax | walk(stored.model, "bulk") | {"7FE00010": pixels}

    def bulk_uri(self, stored, path):
        return "/dicom-web/studies/{}/series/{}/instances/{}/{}".format(*stored.uids, path)

    def instance(self, stored):
        return multipart(stored.data)

    def frame(self, stored, index, accept):
        kind = f"application/octet-stream; transfer-syntax={stored.syntax}"
        return multipart(stored.frame(index), kind=kind) if "octet" in accept else (406, {}, b"")


class Dcm4chee(Standard):
    """WadoRS.java and DecompressSupport.java: an octet stream is decompressed, and not labelled."""

    page, names_syntax = 100, False

    def reply(self, page, remaining):
        status, headers, body = as_json(page)
        more = f'299 pacs "There are {remaining} additional results that can be requested"'
        return status, headers | ({"Warning": more} if remaining else {}), body

    def frame(self, stored, index, accept):
        kind = (
            TYPES.get(stored.syntax, "image/jp2") if stored.syntax.is_compressed else "octet-stream"
        )
        if "octet-stream" not in accept:
            return multipart(stored.frame(index), kind=kind) if kind in accept else (406, {}, b"")
        data = stored.frame(index)
        if stored.syntax.is_compressed:
            pixels = pydicom.pixels.pixel_array(stored.dataset, index=index)
            planes = "rle" in kind and pixels.ndim == 3
            data = (np.moveaxis(pixels, 2, 0) if planes else pixels).tobytes()
        return multipart(data, kind="application/octet-stream")


class Google(Standard):
    wildcards, lists, counts = False, False, False
    searchable = "UID PatientName PatientID AccessionNumber StudyDate Modality"

    def check_key(self, keyword, wanted, depth):
        if not keyword.endswith(tuple(self.searchable.split())):
            raise BadRequestError

    def paged(self, models, offset, limit):
        return models[offset:][: limit or 100]

    def described(self, stored):
        long = [tag for tag, element in stored.model.items() if len(json.dumps(element)) > 1 << 20]
        return {
            tag: element for tag, element in super().described(stored).items() if tag not in long
        }


class Azure(Standard):
    page, wildcards, lists = 200, False, False

    def paged(self, models, offset, limit):
        if limit > self.page:
            raise BadRequestError
        return models[offset:][: limit or 100]

    def check_key(self, keyword, wanted, depth):
        if keyword == "StudyInstanceUID" and (depth or "," in wanted):
            raise BadRequestError

    def described(self, stored):
        def walk(model):
            return {
                tag: e | {"Value": list(map(walk, e["Value"]))} if e["vr"] == "SQ" else e
                for tag, e in model.items()
                if e["vr"] not in BINARY
            }

        return walk(super().described(stored))


class DicomCloud(Standard):
    page, counts = 12, False


class Static(Standard):
    """Files that are made in advance: no query is read, and there are frames but no instances."""

    def answer(self, request):
        status, headers, body = super().answer(request)
        headers = {"Content-Type": headers.get("Content-Type", "").partition(";")[0]}
        return status, headers | {"Content-Encoding": "gzip"}, gzip.compress(body, 1)

    def search(self, depth, uids, held, query):
        if depth != len(uids) or not held:
            return 404, {}, b""
        return as_json([{t: e for t, e in m.items() if t < "5"} for m in self.entries(depth, held)])

    def metadata(self, uids, held):
        return super().metadata(uids, held) if len(uids) == 2 else (404, {}, b"")

    def instance(self, stored):
        return 404, {}, b""

    def bulk_uri(self, stored, path):
        return path


class BehindAProxy(Standard):
    def bulk_uri(self, stored, path):
        return "http://pacs.invalid:8042/inner" + super().bulk_uri(stored, path)

    def instance(self, stored):
        too_large = stored.dataset.get("NumberOfFrames", 1) > 1 and "00282000" in stored.model
        return (500, {}, b"") if too_large else super().instance(stored)


class HealthImaging(Standard):
    """As it is seen through a signing proxy."""

    def search(self, depth, uids, held, query):
        if depth == 2 and len(uids) < 2:
            raise BadRequestError
        return super().search(depth, uids, held, query)

    def check_key(self, keyword, wanted, depth):
        if depth == 1 and keyword not in ("Modality", "SeriesInstanceUID"):
            raise BadRequestError


DIALECTS = (Dcm4chee, Google, Azure, DicomCloud, Static, BehindAProxy, HealthImaging)
