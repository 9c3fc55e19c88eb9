"""A run's hash follows its meaning, however its files were written and saved."""

import codecs

import pytest

from pestcore.errors import InputError, PestcoreWarning

LAST = "    until: 50\n"


@pytest.mark.filterwarnings("ignore:read as cp1252")
@pytest.mark.parametrize(
    "encode",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("utf-16-le"),
        lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
        lambda text: text.replace("\n", "\r\n").encode("cp1252"),
        lambda text: text.replace("\n", "\r").encode(),
        lambda text: text.replace("  ", "\u00a0 ").encode(),
        lambda text: f"---\n{text.replace(chr(10), '  ' + chr(10))}".rstrip().encode(),
    ],
)
def test_files_as_people_save_them(files, encode):
    plain, saved = files.item(), files.item(encode=encode, suffix=".yml")
    assert saved.config_hash == plain.config_hash
    assert saved.labels["names"] == {"x": "Blätter", "y": "Käfer"}
    assert saved.config["settings"][0]["parameters"]["a"] == 0.001


@pytest.mark.parametrize(
    ("page", "label"),
    [("cp1251", "тля на пшенице"), ("cp932", "アブラムシの数")],
)
def test_a_guess_at_a_code_page_is_shown(files, page, label):
    files.replace("Räuber und Beute", label)
    files.replace("Blätter", "x")
    files.replace("Käfer", f'"{label}"')
    with pytest.warns(PestcoreWarning, match=f"read as {page}"):
        assert files.item(encode=lambda text: text.encode(page)).labels["names"]["y"] == label


def test_a_wrong_guess_can_be_seen(files):
    """Czech in cp1250 is also plausible text in cp1252, and nothing in the file tells which."""
    files.replace("Räuber und Beute", "škůdce řepky")
    with pytest.warns(PestcoreWarning, match='cp1252, with "škùdce øepky".*save it as UTF-8'):
        files.item(encode=lambda text: text.encode("cp1250"))


def test_a_stray_byte_in_utf8_is_refused(files):
    with pytest.raises(InputError, match="line 3 has a byte that is not"):
        files.item(encode=lambda text: text.encode().replace(b"1e-3}", b"1e-3} # \xb5"))


def test_greek_names(files):
    files.replace("a: 1e-3", "σ: 1e-3")
    files.replace("a * y", "σ * y")
    files.replace(LAST, LAST + "    over: {σ: [1, 2]}\n")
    assert files.item().config["over"] == {"σ": [1, 2]}


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("x: 1, y: 1.5", "y: 1.50, x: 1.0"),
        ("x: Blätter, y: Käfer", "y: beetles, x: leaves"),
        ("Räuber und Beute", "Another title  # and a comment"),
        ("x * (1 - exp(-a * y))", "x*((1.0-exp(-a*y)))"),
        (LAST, LAST + "    parameters: {r: 2.5}\n    title: A series\n"),
        (LAST, LAST + "  other: {kind: simulate, start: {x: 2, y: 2}, until: 1}\n"),
        ("runs:", "cases: {unused: {parameters: {r: 9}}}\nruns:"),
        ("runs:", "title:\nfigures:\n  # none yet\nruns:"),
        ("    until: 50", "    <<: {until: 50}"),
    ],
)
def test_what_leaves_the_hash_alone(files, old, new):
    before = files.item().config_hash
    files.replace(old, new)
    assert files.item(chunk_cells=3, resolution=2).config_hash == before


@pytest.mark.parametrize(
    ("old", "new"),
    [("r: 2.5", "r: 2.5000000001"), ("y: 1.5", "y: 1.6"), ("50", "51"), ("1 - x", "1 - x^2")],
)
def test_what_changes_the_hash(files, old, new):
    before = files.item().config_hash
    files.replace(old, new)
    assert files.item().config_hash != before


def test_resolution_scales_ranges_and_reaches_the_hash(files):
    files.replace(LAST, LAST + "    over: {r: {from: 1, to: 2, points: 100}, a: [1, 2, 3]}\n")
    full, draft = files.item(), files.item(resolution="0.25")
    assert (full.cells, draft.cells) == (300, 75)
    assert full.config_hash != draft.config_hash
