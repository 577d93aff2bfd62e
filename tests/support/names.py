"""Names as devices write them: the Specific Character Set, the bytes, and what they mean."""

from tests.support.files import change, to_bytes

NAMES = [
    ("\\ISO 2022 IR 58", b"Ce^Shi=\x1b$)A\xb2\xe2^\x1b$)A\xca\xd4", "Ce^Shi=测^试"),
    ("\\ISO 2022 IR 149", b"Han=\x1b$)C" + "한^가람".encode("euc_kr"), "Han=한^가람"),
    ("\\ISO 2022 IR 149", "박^똠".encode("cp949"), "박^똠"),
    ("ISO_IR 149", "시험^자료".encode("euc_kr"), "시험^자료"),
    ("ISO IR 100", "Größe^Åsa".encode("latin-1"), "Größe^Åsa"),
    ("iso_ir_144", "Иванова^Яна".encode("iso8859-5"), "Иванова^Яна"),
    ("ISO_IR 101", "Łoś^Paweł".encode("iso8859-2"), "Łoś^Paweł"),
    ("ISO_IR 203", "Šimek^Zoë".encode("iso8859-15"), "Šimek^Zoë"),
    ("WINDOWS-1251", "Петров^Лев".encode("cp1251"), "Петров^Лев"),
    ("", "Núñez^José".encode(), "Núñez^José"),
    ("ISO_IR 100", "Køge^Børge".encode("latin-1"), "Køge^Børge"),
    ("GBK", "Cheng=乗^乛".encode("gbk"), "Cheng=乗^乛"),  # their second bytes are \ and ^
    ("GB18030", "=𠮷^乗".encode("gb18030"), "=𠮷^乗"),
    ("ISO_IR 13", "ソノ^タエ".encode("shift_jis"), "ソノ^タエ"),  # so are these
    (
        "ISO 2022 IR 13\\ISO 2022 IR 87",
        "ﾑﾈﾓﾄ^ﾏｷ=".encode("shift_jis") + "宗本^真紀=むねもと^まき".encode("iso2022_jp"),
        "ﾑﾈﾓﾄ^ﾏｷ=宗本^真紀=むねもと^まき",
    ),
    ("ISO 2022 IR 87", b"Taka=\x1b$B|b66\x1b(B", "Taka=髙橋"),  # a kanji that Windows adds
    ("\\ISO 2022 IR 87\\ISO 2022 IR 159", "Mori=森^鷗外".encode("iso2022_jp_2"), "Mori=森^鷗外"),
    ("ISO 2022 IR 100\\ISO 2022 IR 126", b"\xc9va\x1b-F\xc4\xeb^L\xe9a", "ÉvaΔλ^Léa"),
    ("\\ISO_IR 192", "Li=\x1b$)A李".encode(), "Li=李"),
]


def with_bytes(dataset, character_set, **values):
    """The file, with these bytes as the attributes' values."""
    padded = [raw + b" " * (len(raw) % 2) for raw in values.values()]
    marks = ["#%&"[number] * len(raw) for number, raw in enumerate(padded)]
    change(dataset, **dict(zip(values, marks, strict=True)))
    change(dataset, SpecificCharacterSet=character_set or None)
    data = to_bytes(dataset)
    for mark, raw in zip(marks, padded, strict=True):
        assert data.count(mark.encode()) == 1
        data = data.replace(mark.encode(), raw)
    return data
