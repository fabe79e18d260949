"""The Textual console. It is only a client of the engine, and never touches the board."""
