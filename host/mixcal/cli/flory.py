"""`mixcal flory`."""

from cyclopts import App

app = App(name=["mixcal flory"], help="Flory and Prigogine-Flory-Patterson theory.")
app.command("mixcal.cli.flory_pfp:pfp", name="pfp")
app.command("mixcal.cli.flory_predict:predict", name="predict")
