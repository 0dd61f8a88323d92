"""Binary decision diagrams. Start at `compiler`, which turns a `circuit` into a `diagram`."""
