"""`mixcal reproduce`."""

from cyclopts import App

app = App(name=["mixcal reproduce"], help="Print our results beside the source papers'.")
app.command("mixcal.cli.reproduce_enthalpy:enthalpy", name="enthalpy")
app.command("mixcal.cli.reproduce_volumes:volumes", name="volumes")
