"""`mixcal reproduce`."""

from dataclasses import asdict

from cyclopts import App

from mixcal.analysis.thesis import refits
from mixcal.cli.output import JsonFlag, print_result
from mixcal.report.tables.literature import refit_tables

app = App(name=["mixcal reproduce"], help="Print our results beside the source papers'.")
app.command("mixcal.cli.reproduce_volumes:volumes", name="volumes", help="Three papers' V^E.")


@app.command
def enthalpy(*, json: JsonFlag = False) -> None:
    """Refit the 15 binaries and 9 ternaries of Ulaganathan (2014), beside the printed results."""
    found = refits()
    print_result(list(refit_tables(found)), [], json=json, refits=list(map(asdict, found)))
