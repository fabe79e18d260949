"""What the console says about itself."""

HELP = """\
F9 or Ctrl+X   Stop the pumps, the heater and the run, from anywhere.
F8 or c        Confirm what the rig asks for, once you have done it.
F1 to F6       Change the page. Outside a field, 1 to 6 do the same.
Esc            Close a dialog, go back, or go to the Run page.
Ctrl+Q         Leave the console. A run goes on without it.

The bottom line lists the keys of the page in front.

In a form, ↑ ↓ and Tab move between the fields, ← → change a choice,
→ accepts a suggested name, and Enter goes on.

In a plot, ● is a measured point, ◇ one read from a sweep's fitted
curve, and × one that was excluded."""

NOT_CTRL_C = "Ctrl+C does nothing here. F9 stops the rig. Ctrl+Q leaves, and a run goes on."
