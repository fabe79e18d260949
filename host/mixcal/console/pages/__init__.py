"""One module for each page of the console, or for each view within a page."""
