"""A heading taken apart: its sign, its factor, its footnote marks, and the words that remain.

No character is dropped unless it only spaces or encloses. Any other stays among the words, where
it keeps the heading from being taken for a quantity that it is not.
"""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

_LONGEST = 200
_RAISED = re.compile("[⁻⁺]?[⁰¹²³⁴-⁹]+")
_SAME = str.maketrans(dict.fromkeys("−–—‐‑‒－", "-") | dict.fromkeys("⋅∙•", "·") | {"∆": "Δ"})
_TEX = {"rho": "ρ", "Delta": "Δ", "delta": "δ", "alpha": "α", "kappa": "κ", "theta": "θ"}
_TEX |= {"cdot": "·", "times": "×", "circ": "°", "%": "%", ",": " ", ";": " ", " ": " "}
_TEX |= dict.fromkeys(("mathrm", "rm", "text", "textrm", "mathit", "left", "right"), "")
_RAISED_MARK = re.compile(r"[ᵃᵇᶜᵈ†‡§]|(?<=[^\W\d]{2})\*+(?=\s*[(\[/][^\d])")
_LAST_MARK = re.compile(
    r"(?:(?<=[)\]])\s*(?:\^?[a-d]|\^\d)|(?:(?<=-[123])|(?<=mol))[ ^][a-d]|(?<=\S\S)\s*\*+)$"
)
# Text copied from a PDF has lost its superscripts: 106 is 10⁶, and 10-3 is 10⁻³.
_FACTOR = re.compile(
    r"(?:(?P<times>[×·*]|(?<=.)x|^x(?=\s*10[\^0]))\s*|(?<![^\W_])(?<![.^+])(?<!\w-))"
    r"(?:10(?:\^|\*\*)\(?(?P<raised>[-+]?\d\d?)\)?|(?:1[eE]|10(?=-))(?P<signed>[-+]?\d\d?)"
    r"|10(?P<flat>[2-9]|1[0-2])|1(?P<zeros>0{1,9}))(?![\d.,])"
)
_SIGN = re.compile(r"^[\s(]*-[\s(]*(?=[^\W\d_])")
_WORD = re.compile(r"(?:\^-?|(?<=\w)-)\d+|[^\W_]+|(?<!\w)-|-(?!\w)|[^\w\s()\[\],.:;^\"=-]")
_FILLERS = {"exp", "expt", "exptl", "experimental", "measured", "meas", "obs", "of", "rm"}


@dataclass(frozen=True)
class Factor:
    text: str
    """As it was written."""
    powers: tuple[int, ...]
    """A cell times 10 to this power is the quantity. Two, where the heading could mean either."""


@dataclass(frozen=True)
class Heading:
    words: tuple[str, ...]
    """The name and then the unit, in lower case, with exponents and operators as words."""
    sign: int = 1
    factor: Factor | None = None
    mark: str = ""


@lru_cache(maxsize=4096)
def parse_heading(written: str) -> Heading:
    """By quantity calculus, a column headed 10⁶ V/m³ holds 10⁶ V.

    >>> heading = parse_heading("−10⁶ Vᴱ/(m³ mol⁻¹)ᵃ")
    >>> heading.sign, heading.factor.powers, heading.words, heading.mark
    (-1, (-6,), ('ve', '/', 'm', '^3', 'mol', '^-1'), 'ᵃ')
    """
    if len(written) > _LONGEST:
        return Heading(())
    mark = "".join(_RAISED_MARK.findall(written))
    text = plain_text(_RAISED_MARK.sub(" ", written))
    if found := _LAST_MARK.search(text):
        text, mark = text[: found.start()], mark + found[0].strip(" ^")
    factor = None
    if found := _FACTOR.search(text):
        before, after = text[: found.start()], text[found.end() :]
        factor = Factor(found[0].lstrip("x×·* "), _powers(found, before.rstrip(), after.lstrip()))
        text = f"{before} {re.sub(r'^ *(?:[×·*]|x(?= ))(?=.{2})', '', after)}"
    text, negative = _SIGN.subn("", text)
    # Δ is a difference and δ a deviation, so these two keep their case.
    folded = "Δ".join(part.casefold() for part in text.replace(" - ", " ").split("Δ"))
    words = tuple(word for word in _WORD.findall(folded) if word not in _FILLERS)
    return Heading(words, -1 if negative else 1, factor, mark)


def plain_text(text: str) -> str:
    """Without markup and typography: "10⁻³" and "$10^{-3}$" are both "10^-3"."""
    text = re.sub(r"^(\*\*|\*|`)(.+)\1$", r"\2", text)  # Markdown
    text = re.sub(r"\\([A-Za-z]+|[%,; ])", lambda found: _TEX.get(found[1], found[0]), text)
    text = _RAISED.sub(lambda found: "^" + found[0], re.sub("[${}]", "", text)).replace("º", "°")
    return unicodedata.normalize("NFKC", text).translate(_SAME).replace("-^", "^-").strip()


def _powers(found: re.Match[str], before: str, after: str) -> tuple[int, ...]:
    power = int(found["raised"] or found["signed"] or found["flat"] or len(found["zeros"]))
    named, followed = (bool(re.search(r"[^\W_]|%", part)) for part in (before, after))
    if not named:
        return (-power,) if followed and not found["times"] else (-power, power)
    if before[-1] in "/([_,":
        return (-power, power) if found["times"] else (power,)
    # After the name alone it multiplies the quantity. After a unit it is written for both ends.
    after_unit = re.search(r"[/(\[]|mol", re.sub(r"^[uU]\([^()]*\)", "", before))
    return (-power,) if found["times"] and not after_unit else (-power, power)
