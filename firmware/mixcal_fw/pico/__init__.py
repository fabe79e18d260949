"""The drivers that need the RP2040's pins, PIO and watchdog."""
