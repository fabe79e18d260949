"""An article's tables, figures and account of method, and its supplement."""
