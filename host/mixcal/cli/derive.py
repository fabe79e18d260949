"""`mixcal derive`."""

from cyclopts import App

app = App(name=["mixcal derive"], help="Partial volumes, expansivity, compressibility and more.")
app.command("mixcal.cli.derive_curves:partial", name="partial")
app.command("mixcal.cli.derive_curves:thermal", name="thermal")
app.command("mixcal.cli.derive_curves:enthalpy", name="enthalpy")
app.command("mixcal.cli.derive_liquids:pure", name="pure")
app.command("mixcal.cli.derive_liquids:sound", name="sound")
app.command("mixcal.cli.derive_paper:paper", name="paper")
