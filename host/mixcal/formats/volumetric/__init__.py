"""Tables of pure liquids, weighed mixtures, mixture properties and published coefficients."""
