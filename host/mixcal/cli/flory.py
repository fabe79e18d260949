"""`mixcal flory`."""

from cyclopts import App

app = App(name=["mixcal flory"], help="Flory and Prigogine-Flory-Patterson theory.")
app.command("mixcal.cli.flory_pfp:pfp", name="pfp", help="X12 and the three contributions.")
app.command(
    "mixcal.cli.flory_predict:predict", name="predict", help="Flory theory at any pressure."
)
