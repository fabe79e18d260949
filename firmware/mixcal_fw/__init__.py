"""The calorimeter's firmware. Only `main` and the `pico` package need a Raspberry Pi Pico."""
