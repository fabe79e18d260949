"""What turns a column's numbers into a quantity: the unit, the sign and the factor."""

import re
from dataclasses import dataclass, field, replace

import numpy as np

from mixcal.formats.tables.headings import Factor, parse_heading
from mixcal.formats.tables.numerals import is_blank
from mixcal.formats.tables.quantities import Quantity
from mixcal.formats.tables.units import UNITS, Unit, convert, find_unit, unit_names
from mixthermo.arrays import Floats
from mixthermo.errors import InputError
from mixthermo.notices import Notice

_ANOTHER_FUNCTION = re.compile(r"/ (?:[xwφ] ?[12]|x\b|r ?t\b)")
"""After the name of an excess function: H^E/(x1 x2) and H^E/RT."""
_PER_MOLE_OF = re.compile(
    r"/\s?k?mole?[\s_(](?:of )?(?!mix|solution|total|calc|fit|exp|meas|lit|pred)"
    r"[\d,\-]*[^\W\d]{4}[^()]*[)\]]",
    re.IGNORECASE,
)
"""Such as J/mol ethanol, where H^E is per mole of the mixture."""
_PER_MASS = re.compile(r"\b(?:k?j|k?cal|c?m ?\^?3|ml|l) (?:[/·] |per )?k?g\b(?! ?-?mol)")


@dataclass(frozen=True)
class Scale:
    unit: Unit
    sign: int = 1
    power: int = 0
    """A cell times 10 to this power is the quantity, in `unit`."""
    doubts: tuple[Notice, ...] = field(default=(), compare=False)

    def applied(self, numbers: Floats, quantity: Quantity) -> Floats:
        unit = replace(self.unit, size=self.unit.size * 10.0**self.power)
        signed = numbers if self.sign > 0 else 0.0 - numbers
        return convert(signed, unit, quantity.wanted, difference=quantity.difference)

    def __str__(self) -> str:
        parts = ["in", f"10^{self.power}" * bool(self.power), self.unit.name]
        unit = " ".join(filter(None, parts)) if any(parts[1:]) else ""
        return ", ".join(filter(None, (unit, "sign reversed" * (self.sign < 0))))


def read_scale(
    quantity: Quantity,
    heading: str,
    beside: str,
    numbers: Floats,
    *,
    option: str | None = None,
    inherited: Scale | None = None,
    remedy: str,
) -> Scale:
    """The scale that a heading gives, with the text `beside` it: a row of units, or the cells'.

    Args:
        option: The unit that the user gave.
        inherited: For an uncertainty, the scale of its values.
        remedy: What to advise where the unit is wanting.
    """
    if cause := other_quantity(quantity, heading):
        raise InputError(cause)
    parsed, doubts = parse_heading(heading), list[Notice]()
    unit, factor = _written_unit(quantity, heading), parsed.factor
    second = parse_heading("" if is_blank(beside) else beside)
    if second.factor:
        if factor:
            raise InputError(f"{heading!r} has a second factor, in {beside!r}; write one")
        # Before a unit it is part of the unit. Alone, it is written for both directions.
        powers = second.factor.powers
        factor = replace(second.factor, powers=(-powers[0],) if len(powers) == 1 else powers)
    if second.words:
        other = quantity.unit_spelled(second.words) if second.sign > 0 else None
        if other and unit and unit.name and other != unit and option is None:
            raise InputError(f"{heading!r} is also said to be in {beside}; {remedy}")
        if not other and quantity.unit and option is None:
            raise InputError(f"{heading!r} is in an unknown unit, {beside}; {remedy}")
        if not other:
            doubts.append(Notice("assumed-unit", f"{beside!r}, with {heading!r}, is not used"))
        unit = other or unit
    match = quantity.match(heading)
    if option is not None:
        given = find_unit(option, quantity.wanted)
        if given is None:
            raise InputError(f"unknown unit {option!r}; use {unit_names(quantity.wanted)}")
        stated = Scale(unit or quantity.wanted, 1, factor.powers[0] if factor else 0)
        if factor and (unit or not quantity.unit) and unit != given:
            factor = None  # The option stands for the factor and the unit together.
        elif factor and not unit:
            factor = replace(factor, powers=(*factor.powers, 0))
        differs = unit and unit != given and not np.isclose(_size(stated), given.size)
        if differs or (match and match.rest and not unit):
            text = f"{heading!r} is read in {given.name or 'no unit'}, as the option says"
            doubts.append(Notice("assumed-unit", text))
        unit = given
    elif unit is None and match and not match.rest:
        if quantity.difference and inherited and not factor:
            return replace(inherited, sign=1, doubts=())
        if quantity.difference and inherited:
            unit = inherited.unit
        elif not factor and (unit := quantity.evident_unit(numbers)):
            text = f"{heading!r} has no unit, and is read in {unit.name}"
            doubts.append(Notice("assumed-unit", text))
    if unit is None and quantity.unit:
        raise InputError(f"{heading!r} has no unit that is known; {remedy}")
    if factor and unit == UNITS["%"]:
        raise InputError(f"{heading!r} has both the factor {factor.text} and %; write one")
    scale = Scale(unit or quantity.wanted, parsed.sign, 0, tuple(doubts))
    return _with_factor(scale, factor, quantity, heading, numbers) if factor else scale


def other_quantity(quantity: Quantity, heading: str) -> str | None:
    """Why a heading that starts with the quantity's name holds something else."""
    match = quantity.match(heading)
    if match and quantity.unit and _ANOTHER_FUNCTION.match(match.rest):
        return (
            f"{heading!r} is {quantity.name} divided by something, and not {quantity.name}; "
            f"add a column of {quantity.name} itself"
        )
    if quantity.unit.endswith("/mol") and _PER_MASS.search(" ".join(parse_heading(heading).words)):
        return f"{heading!r} is per mass; convert it to {quantity.unit}"
    if quantity.unit.endswith("/mol") and _PER_MOLE_OF.search(heading):
        return f"{heading!r} is per mole of one liquid; convert it to a mole of the mixture"
    return None


def trailing_unit(quantity: Quantity, heading: str) -> Unit | None:
    """The unit at the end of a heading whose name is not known, such as "Q mix (kJ/mol)"."""
    words = parse_heading(heading).words
    if not quantity.unit:
        return UNITS["%"] if {"%", "percent"} & set(words) else None
    for start in range(1, len(words)):
        # In "W/mol/K" the K is part of a longer unit.
        whole = start == 1 or words[start - 1] not in ("/", "·", "per")
        if whole and (unit := quantity.unit_spelled(words[start:])):
            return unit
    return None


def _written_unit(quantity: Quantity, heading: str) -> Unit | None:
    match = quantity.match(heading)
    return match.unit if match and not match.rest else trailing_unit(quantity, heading)


def _size(scale: Scale) -> float:
    return scale.unit.size * 10.0**scale.power


def _with_factor(
    scale: Scale, factor: Factor, quantity: Quantity, heading: str, numbers: Floats
) -> Scale:
    """Authors often write a factor the wrong way round, so the result must be of a usual size."""
    readings = [replace(scale, power=power) for power in dict.fromkeys(factor.powers)]
    largest = [np.fmax.reduce(abs(s.applied(numbers, quantity)), initial=0) for s in readings]
    low, high = quantity.usual_size or (0, max(map(abs, quantity.within)))
    sound = [s for s, size in zip(readings, largest, strict=True) if low <= size <= high]
    if not any(largest):
        return readings[0]
    if len(sound) == 1 and len(readings) == 1:
        return sound[0]
    if len(sound) == 1:
        text = (
            f"the factor {factor.text} of {heading!r} could be meant in two ways; only one gives "
            f"a usual size, so the numbers are read {sound[0] or 'as they stand'}"
        )
        return replace(sound[0], doubts=(*scale.doubts, Notice("assumed-factor", text)))
    sizes = " or ".join(f"{size:.3g}" for size in largest) + f" {quantity.unit}".rstrip()
    verdict = "and either could be meant" if sound else "which is absurd"
    raise InputError(
        f"with the factor {factor.text} of {heading!r}, {quantity.name} reaches {sizes}, "
        f"{verdict}; correct the heading. A column headed '10^3 {quantity.name}' holds "
        f"{quantity.name} times 1000"
    )
