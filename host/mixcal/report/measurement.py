"""What stands behind measured points: calibrations, the budget, checks and exclusions."""

from collections.abc import Iterator, Sequence

from mixcal.report.digits import to_places, with_uncertainty
from mixcal.report.document import Cell, Column, Part, Remarks, Table, from_rows
from mixcal.report.markup import text
from mixcal.report.subjects import Measurement
from mixcal.report.symbols import ENTHALPY
from mixthermo.calorimetry import HeaterLine, Point, PumpLine, Reduction

_BUDGET_X1 = (0.1, 0.5, 0.9)


def calibration_tables(measurement: Measurement) -> Iterator[Table]:
    rows = [
        [
            pump,
            line.date[:10] if line.date else "–",
            _plus_minus(line.a_cm3_count * 1e7, line.u_a_cm3_count * 1e7),
            _plus_minus(line.b_cm3_s * 1e6, line.u_b_cm3_s * 1e6),
            *_basis(line),
        ]
        for pump, line in zip("AB", measurement.pumps, strict=True)
    ]
    basis: list[Cell] = ["correlation", "points", text("$R$ / (counts s⁻¹)")]
    yield Table(
        text("Pump calibrations: the flow is $Q = aR + b$ at the rate $R$."),
        from_rows(
            ["pump", "date", text("$a$ / (10⁻⁷ cm³)"), text("$b$ / (10⁻⁶ cm³ s⁻¹)"), *basis],
            rows,
            2,
        ),
        ["± gives standard uncertainties."],
    )
    rows = [
        [
            pump,
            line.date[:10] if line.date else "with the data",
            _plus_minus(line.k0_W_V, line.u_k0_W_V),
            _plus_minus(line.k1_W_s_V_count * 1e6, line.u_k1_W_s_V_count * 1e6),
            *_basis(line),
        ]
        for pump, line in zip("AB", measurement.heaters, strict=True)
        if line
    ]
    slope = text("$k_{1}$ / (10⁻⁶ W s V⁻¹)")
    if rows:
        yield Table(
            text(
                "Heater calibrations: each pump's liquid has the sensitivity $ε = k_{0} + k_{1}R$."
            ),
            from_rows(["pump", "date", text("$k_{0}$ / (W V⁻¹)"), slope, *basis], rows, 2),
            ["± is from the voltage steps alone; the budget adds the heater's power."],
        )


def _plus_minus(value: float, u: float) -> str:
    return " ± ".join(with_uncertainty(value, u)) if value or u else "–"


def _basis(line: PumpLine | HeaterLine) -> list[str]:
    ends = (f"{rate:.0f}" for rate in (line.lowest_counts_s, line.highest_counts_s) if rate)
    correlation = to_places(line.correlation, 2) if line.correlation else "–"
    return [correlation, str(len(line.points) or "–"), " to ".join(dict.fromkeys(ends)) or "–"]


def result_parts(reduction: Reduction) -> Iterator[Part]:
    if reduction.points:
        yield _budget(reduction)
    if reduction.flow_checks:
        yield _flow_checks(reduction)
    yield _exclusions(reduction.excluded)
    if reduction.warnings:
        yield Remarks("Warnings", reduction.warnings)
    if reduction.assumed:
        yield Remarks("Assumed, since it was not given", reduction.assumed)


def _budget(reduction: Reduction) -> Table:
    origins = zip(reduction.points, reduction.origins(), strict=True)
    usual = [point for point, origin in origins if origin != "lower-flow"]
    nearest = (min(usual, key=lambda point: abs(point.x1 - x1)) for x1 in _BUDGET_X1)
    chosen = list({id(point): point for point in nearest}.values())
    middle = chosen[len(chosen) // 2]
    terms = {term.source: term for point in (*chosen, middle) for term in point.budget}
    ranked = sorted(terms.values(), key=lambda term: -term.u_HE_J_mol)
    kinds = [", ".join(["common"] * t.common + ["assumed"] * t.assumed) for t in ranked]
    totals = ["combined", "degrees of freedom"]
    columns = [
        Column("source", [*(term.source for term in ranked), *totals], numeric=False),
        Column("kind", [*kinds, "", ""], numeric=False),
    ]
    for point in chosen:
        shares = {term.source: term.u_HE_J_mol for term in point.budget}
        cells = [to_places(shares.get(term.source, 0), 3) for term in ranked]
        dof = "∞" if point.dof is None or point.dof > 1000 else f"{point.dof:.0f}"
        mark = "" if point.plateau.origin == "measured" else " (sweep)"
        heading = text(f"$x_{{1}}$ = {point.x1:.3f}{mark}")
        columns.append(Column(heading, [*cells, to_places(point.u_HE_J_mol, 3), dof]))
    return Table(
        text("Uncertainty budget: each source's share of $u(H^{E})$ / (J mol⁻¹)."),
        columns,
        ["Shares add in quadrature. A common source acts on all points: no fit removes it."],
    )


def _flow_checks(reduction: Reduction) -> Table:
    rows = [
        [
            "poor mixing" if check.poor_mixing else "no sign of poor mixing",
            to_places(check.x1, 3),
            with_uncertainty(check.HE_J_mol, check.u_difference_J_mol)[0],
            _plus_minus(check.slower_HE_J_mol - check.HE_J_mol, check.u_difference_J_mol),
        ]
        for check in reduction.flow_checks
    ]
    headings: list[Cell] = [
        "verdict",
        text("$x_{1}$"),
        ENTHALPY.over_unit(),
        ENTHALPY.over_unit("Δ{}"),
    ]
    return Table(
        text("Checks of mixing: the change $ΔH^{E}$ at a lower flow."), from_rows(headings, rows, 1)
    )


def _exclusions(points: Sequence[Point]) -> Part:
    if not points:
        return Remarks("Excluded points", ["None."])
    rows = [
        [
            point.plateau.excluded or "no reason given",
            point.plateau.origin.replace("-", ", "),
            with_uncertainty(point.x1, point.u_x1)[0],
            with_uncertainty(point.HE_J_mol, 2 * point.u_HE_J_mol)[0],
        ]
        for point in points
    ]
    headings: list[Cell] = ["reason", "origin", text("$x_{1}$"), ENTHALPY.over_unit()]
    return Table(
        "Points that were excluded from every table and fit.", from_rows(headings, rows, 2)
    )
