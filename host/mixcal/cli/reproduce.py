"""`mixcal reproduce`."""

from cyclopts import App

app = App(name=["mixcal reproduce"], help="Print our results beside the source papers'.")
app.command("mixcal.cli.reproduce_enthalpy:enthalpy", name="enthalpy", help="The thesis's H^E.")
app.command("mixcal.cli.reproduce_volumes:volumes", name="volumes", help="Three papers' V^E.")
