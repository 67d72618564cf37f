import pytest

import contcanni as cc

CLEAN = """kind = "ode"  # a stock
nonnegative = true

[parameters]
"κ" = 1.0
h = -0.1

[definitions]
growth = "κ*x - x^2"

[equations]
x = "growth + h"

[start]
x = 1.5
"""
PASTED = (
    CLEAN.replace('"κ"', "κ")
    .replace('"κ*x - x^2"', "“κ·x\u00a0−\u00a0x²”")
    .replace("= -0.1", "=\u00a0−0.1")
    .replace('"ode"', "‘ode’")
)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("m.toml", CLEAN.encode("utf-8-sig")),
        ("m.toml", CLEAN.encode("utf-16")),
        ("m.toml", CLEAN.encode("utf-16-be")),
        ("m.TOML", CLEAN.replace("\n", "\r\n")),
        ("m.toml.txt", CLEAN.replace("\n", "\r")),
        ("m.toml", PASTED),
    ],
    ids=range(6),
)
def test_files_as_saved_and_typed(name, content, saved):
    assert cc.trace(cc.load(saved(name, content)), "κ", (0.1, 2))["LP1"].parameters["κ"] == pytest.approx(0.4**0.5)


def test_windows_code_page(saved):
    text = CLEAN.replace("κ", "µ").replace("x^2", "x²").replace("a stock", "Größe")
    assert cc.trace(cc.load(saved("m.toml", text.encode("cp1252"))), "μ", (0.1, 2))["LP1"].parameters[
        "μ"
    ] == pytest.approx(0.4**0.5)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("x^2", "2x", r"line 9: .*write 2\*x"),
        ("1.5", "1,5", "line 15: a decimal comma"),
        ("1.5", '"1,5"', "line 15: .*decimal comma"),
        ("1.5", ".5", "line 15: .*0.5"),
        ("[parameters]", "[paramters]", "line 4: .*did you mean 'parameters'"),
        ("nonnegative", "nonnegativ", "line 2: .*did you mean 'nonnegative'"),
        ("h = -0.1", "h = 1\nh = 2", "line 7: h is defined twice"),
        ("h = -0.1", "h = 1\ngrowth = 2", "line 10: .*growth is defined twice"),
        ("x^2", "growth", "line 9: .*circular"),
        ('"growth + h"', "growth + h", "line 12: .*quotes"),
        ("growth + h", "grwth + h", "line 12: .*did you mean 'growth'"),
        ('kind = "ode"', "", "kind"),
        ("x = 1.5", "x = 1.5\nnonnegative = true", "line 16: .*belongs above"),
        (
            "x = 1.5",
            'x = 1.5\n[[thresholds]]\ntype = "LP"\nfree = "h"\nrange = [0, 1]\nvalu = "1"',
            "line 16: .*did you mean 'value'",
        ),
    ],
)
def test_faults_are_named_with_their_line(old, new, message, saved):
    with pytest.raises(cc.InputError, match=rf"m\.toml.*{message}"):
        cc.load(saved("m.toml", CLEAN.replace(old, new)))


def test_missing_files_and_unknown_names(tmp_path):
    for source, message in [
        (tmp_path / "m.toml", "No such file"),
        ("raul", "did you mean 'rault'"),
        ("m.doc", "must end in"),
    ]:
        with pytest.raises(cc.InputError, match=message):
            cc.load(source)
