"""Copied to the board's root, where MicroPython runs it at every boot."""

import micropython

micropython.kbd_intr(-1)  # before anything slow: from here on, Ctrl-C is junk like any other

from mixcal_fw.pico.boot import boot  # noqa: E402

boot()
