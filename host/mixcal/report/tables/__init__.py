"""Every table, each defined once, in one file for each family."""
