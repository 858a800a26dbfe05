"""Ways to save the same comma-separated text, and ways to damage it."""

from hypothesis import strategies as st


def _lines(change):
    return lambda text: "\n".join(change(text.splitlines())).encode()


def _cells(separator, change=str):
    return _lines(lambda lines: [separator.join(map(change, n.split(","))) for n in lines])


SPELLINGS = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "excel unicode": lambda text: text.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "old mac": lambda text: text.replace("\n", "\r").encode(),
    "double spaced": lambda text: text.replace("\n", "\r\r\n").encode(),
    "capitals": lambda text: text.upper().encode(),
    "decimal comma": lambda text: text.replace(",", ";").replace(".", ",").encode(),
    "quoted decimal comma": _cells(",", lambda cell: f'"{cell.replace(".", ",")}"'),
    "padded": _cells(" , "),
    "bars": _cells("|"),
    "titles": _lines(lambda lines: ["Sleep lab export,,", "Patient ID:,1234", "", *lines]),
    "comments": _lines(lambda lines: ["# Exported: 2022-11-17", "# version 2", *lines]),
    "blank rows": _lines(lambda lines: [*lines[:3], "", " ", *lines[3:], ",,", ",,"]),
    "trailing separator": _lines(lambda lines: [f"{line}," for line in lines]),
    "zeros at the end": lambda text: text.encode() + bytes(512),
}

_PIECES = [
    *(bytes([byte]) for byte in b'\n\r\t\0 ,;"-.:09e\xff<>'),
    *(b"nan", b"1e308", b"-1e308", b"1e-300", b"99999999999", b"\xff\xfe", b"23:59:59", b"\n" * 9),
    *(b"31/12/2399 ", b"01/01/1800 ", b"Time", b" Hz", b"\xd9\xa3", b"\xc2\xb2"),
]


@st.composite
def damaged(draw, originals):
    content = bytearray(draw(st.sampled_from(originals)).encode())
    for _ in range(draw(st.integers(1, 5))):
        at = draw(st.integers(0, min(len(content), draw(st.sampled_from([60, 200, 10**6])))))
        cut = draw(st.sampled_from([0, 0, 1, 1, 3, 20, 10**6]))
        content[at : at + cut] = draw(st.sampled_from([b"", *_PIECES]))
    return bytes(content)
