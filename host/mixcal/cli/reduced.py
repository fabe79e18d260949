"""How a reduction is printed, by every command that ends in one."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from mixcal.cli.output import print_table, say
from mixthermo.calorimetry import Point, Reduction
from mixthermo.component import Component


def reduction_json(reduction: Reduction) -> dict[str, Any]:
    return {
        "components": [liquid.name for liquid in reduction.components],
        "CAS": [liquid.CAS for liquid in reduction.components],
        "T_K": reduction.T_K,
        "source": reduction.source,
        "points": [point_json(point) for point in reduction.points],
        "excluded": [
            {**point_json(point), "reason": point.plateau.excluded} for point in reduction.excluded
        ],
        "flow_checks": [
            {**asdict(check), "poor_mixing": check.poor_mixing} for check in reduction.flow_checks
        ],
        "poor_mixing": reduction.poor_mixing,
        "assumed": reduction.assumed,
        "warnings": reduction.warnings,
        "notices": list(map(asdict, reduction.notices)),
    }


def budget_json(point: Point) -> dict[str, Any]:
    return {**point_json(point), "dof": point.dof, "terms": list(map(asdict, point.budget))}


def print_reduction(reduction: Reduction) -> None:
    first, second = map(_identified, reduction.components)
    say(f"{first} + {second} at {reduction.T_K:g} K")
    say(f"From {reduction.source}\n")
    _print_points(reduction.points)
    for point in reduction.excluded:
        value = f"x1 = {point.x1:.4f}, {point.HE_J_mol:.2f} J/mol"
        say(f"Excluded: {value} ({point.plateau.excluded})")
    for check in reduction.flow_checks:
        change = check.slower_HE_J_mol - check.HE_J_mol
        say(
            f"At a lower flow, x1 = {check.x1:.3f} changes by {change:+.2f} J/mol "
            f"(u = {check.u_difference_J_mol:.2f}): "
            + ("POOR MIXING" if check.poor_mixing else "no sign of poor mixing")
        )
    print_assumed(reduction)


def print_assumed(reduction: Reduction) -> None:
    if reduction.assumed:
        say("\nAssumed, since it was not given:")
    for assumption in reduction.assumed:
        say(f"  {assumption}")


def print_budget(point: Point) -> None:
    say(f"\nBudget at x1 = {point.x1:.5f}, H^E = {point.HE_J_mol:.2f} J/mol")
    say(f"(ε = {point.epsilon_W_V:.4f} W/V, baseline {point.baseline_V * 1e6:.3f} µV)\n")
    rows = [
        [
            term.source,
            f"{term.u_HE_J_mol:.3f}",
            f"{100 * (term.u_HE_J_mol / (point.u_HE_J_mol or 1)) ** 2:.1f}",
            f"{term.u_x1:.6f}" if term.u_x1 else "",
            ", ".join(["common"] * term.common + ["assumed"] * term.assumed),
        ]
        for term in sorted(point.budget, key=lambda term: -term.u_HE_J_mol)
    ]
    dof = "" if point.dof is None else f"{point.dof:.1f} degrees of freedom"
    rows.append(["combined", f"{point.u_HE_J_mol:.3f}", "100.0", f"{point.u_x1:.6f}", dof])
    print_table(["source", "u_HE_J_mol", "% of u²", "u_x1", ""], rows)


def _print_points(points: Sequence[Point]) -> None:
    if not points:
        say("No mixture point yet.")
        return
    columns = {
        "x1": [f"{point.x1:.4f}" for point in points],
        "HE_J_mol": [f"{point.HE_J_mol:.2f}" for point in points],
        "u_x1": [f"{point.u_x1:.4f}" for point in points],
        "u_HE_J_mol": [f"{point.u_HE_J_mol:.2f}" for point in points],
    }
    flows = [f"{point.total_flow_cm3_s:.2g}" for point in points]
    if len(set(flows)) > 1:
        columns["flow_cm3_s"] = flows
    if any(point.plateau.origin != "measured" for point in points):
        columns["origin"] = [point.plateau.origin for point in points]
    print_table(list(columns), zip(*columns.values(), strict=True))


def _identified(liquid: Component) -> str:
    return f"{liquid.name} [{liquid.CAS}]" if liquid.CAS else liquid.name


def point_json(point: Point) -> dict[str, Any]:
    keys = ("x1", "HE_J_mol", "u_x1", "u_HE_J_mol", "total_flow_cm3_s")
    return {**{key: getattr(point, key) for key in keys}, "origin": point.plateau.origin}
