"""The tables that the volume commands print, and the paper that gathers them."""
