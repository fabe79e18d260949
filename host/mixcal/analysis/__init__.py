"""Fits, comparisons and predictions, with the properties of the liquids looked up."""
