"""From a thermopile's slow, noisy voltage to the levels at which it would settle."""
