"""The simulator, which runs on any OS."""
