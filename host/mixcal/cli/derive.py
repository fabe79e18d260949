"""`mixcal derive`."""

from cyclopts import App

app = App(name=["mixcal derive"], help="Partial volumes, expansivity, compressibility and more.")
app.command("mixcal.cli.derive_curves:partial", name="partial", help="Partial molar volumes.")
app.command("mixcal.cli.derive_curves:thermal", name="thermal", help="Expansivity and dH^E/dp.")
app.command("mixcal.cli.derive_curves:enthalpy", name="enthalpy", help="H^E at another pressure.")
app.command("mixcal.cli.derive_liquids:pure", name="pure", help="Pure liquids' properties.")
app.command("mixcal.cli.derive_liquids:sound", name="sound", help="Mixtures' compressibility.")
app.command("mixcal.cli.derive_paper:paper", name="paper", help="All tables and figures.")
