"""A paper's tables and figures, as HTML and as LaTeX."""
