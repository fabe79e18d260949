"""The calorimeter's firmware. Only `main`, `usb` and the `pico` package need MicroPython."""
