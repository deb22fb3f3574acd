"""What the controller needs of the operating system: child processes, locks and versions."""
