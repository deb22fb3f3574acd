"""Runs a comparison's jobs as processes on this machine."""
