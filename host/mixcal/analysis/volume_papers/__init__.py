"""Our results beside those printed in the three papers on densities."""
