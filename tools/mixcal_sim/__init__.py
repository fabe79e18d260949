"""A simulated flow calorimeter: modelled pumps, cell and ADC behind the real firmware."""
