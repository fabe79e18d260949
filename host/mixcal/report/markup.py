"""Text with symbols, set as plain text, HTML and LaTeX. A user's words always stay words."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from html import escape

from mixcal.text import one_line

_MATHS = {
    **{"−": "-", "±": r"\pm", "×": r"\times", "·": r"\cdot", "≤": r"\leq", "≥": r"\geq"},
    **{"≈": r"\approx", "→": r"\rightarrow", "√": r"\surd", "∞": r"\infty", "∑": r"\sum"},
    **{"′": "'", "⁺": "^{+}", "⁻": "^{-}", "µ": r"\mu", "∂": r"\partial"},
    **{mark: f"^{{{digit}}}" for digit, mark in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")},
    **{mark: f"_{{{digit}}}" for digit, mark in enumerate("₀₁₂₃₄₅₆₇₈₉")},
    **{c: "\\" + unicodedata.name(c).split()[-1].lower() for c in "αβγδεζηθικμνξπρστυφχψω"},
    **{c: "\\" + unicodedata.name(c).split()[-1].title() for c in "ΓΔΘΞΠΣΦΨΩ"},
    **{"λ": r"\lambda", "Λ": r"\Lambda"},
}
_LATEX = str.maketrans(
    {mark: f"\\{mark}" for mark in "#$%&_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", '"': r"\textquotedbl{}"}
    # At the start of a row, these would be taken as arguments of the \\ before it.
    | {"[": "{[}", "]": "{]}", "*": "{*}", "`": r"\textasciigrave{}"}
    | {mark: f"${maths}$" for mark, maths in _MATHS.items()}
)
_SCRIPT = re.compile(r"([_^])\{([^{}]*)\}")


@dataclass(frozen=True)
class Text:
    """The same words in each format. Make one with `text` or `as_text`."""

    plain: str
    html: str
    latex: str

    def __add__(self, other: "Text | str") -> "Text":
        second = as_text(other)
        return Text(self.plain + second.plain, self.html + second.html, self.latex + second.latex)


def as_text(words: Text | str) -> Text:
    """A plain string is always taken literally."""
    if isinstance(words, Text):
        return words
    plain = one_line(f".{words}.")[1:-1]  # The dots keep a space at either end.
    latex = re.sub(r"(\^\{[-+\d])\}\$\$\^\{", r"\1", plain.translate(_LATEX))  # One exponent.
    return Text(plain, escape(plain), re.sub(r"([-,'])(?=\1)", r"\1{}", latex))  # No ligatures.


def text(template: str, *values: Text | str) -> Text:
    """Our own words, with symbols between $ signs and each @ standing for one of `values`.

    >>> text("$H^{E}$ of @", "<b>").html
    '<i>H</i><sup>E</sup> of &lt;b&gt;'
    """
    result = Text("", "", "")
    for between, value in zip(template.split("@"), (*values, ""), strict=True):
        for index, part in enumerate(between.split("$")):
            result += _symbols(part) if index % 2 else part
        result += value
    return result


def joined(separator: str, parts: list[Text]) -> Text:
    return text(separator.join("@" * len(parts)), *parts)


def stacked(lines: Sequence[Text | str], level: str = "t") -> Text | str:
    """One cell that holds these lines. Its top line ("t") or its bottom ("b") is the row's."""
    if len(lines) == 1:
        return lines[0]
    parts = list(map(as_text, lines))
    rows = r"\\".join(part.latex for part in parts)
    return Text(
        "\n".join(part.plain for part in parts),
        "<br>".join(part.html for part in parts),
        rf"\begin{{tabular}}[{level}]{{@{{}}r@{{}}}}{rows}\end{{tabular}}",
    )


def _symbols(source: str) -> Text:
    """Letters are quantities, and italic. So is a lone small letter in a script: an index."""
    html = latex = ""
    parts = _SCRIPT.split(source)
    for plain, level, script in zip(
        parts[::3], [*parts[1::3], ""], [*parts[2::3], ""], strict=True
    ):
        html += re.sub(r"[^\W\d_]", r"<i>\g<0></i>", plain).replace(" ", "\u00a0")
        latex += _maths(plain)
        if level:
            index = script in ("i", "j", "k", "ij")
            tag = "sub" if level == "_" else "sup"
            html += f"<{tag}><i>{script}</i></{tag}>" if index else f"<{tag}>{script}</{tag}>"
            latex += f"{level}{{{script}}}" if index else rf"{level}{{\mathrm{{{_maths(script)}}}}}"
    # x_{1} is x1 on a terminal, and H^{E} is H^E.
    words = _SCRIPT.sub(r"\1\2", re.sub(r"_\{(\d+)\}", r"\1", source))
    return Text(words, html, f"${latex}$")


def _maths(plain: str) -> str:
    return "".join(f"{_MATHS[mark]} " if mark in _MATHS else mark for mark in plain)
