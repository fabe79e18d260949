"""An engine behind a Unix socket, and its clients."""
