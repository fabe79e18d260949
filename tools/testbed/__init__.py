"""Stand-ins for a board, for the firmware's tests, fuzzer and benchmark. Not installed."""
