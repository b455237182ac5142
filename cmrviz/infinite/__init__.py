"""The energy per site of infinite chains and ladders."""
