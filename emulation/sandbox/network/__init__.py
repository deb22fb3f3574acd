"""The emulated network: Mininet hosts, shaped links and static routes."""
