"""Reads users' files as text, CSV, XML and YAML."""
