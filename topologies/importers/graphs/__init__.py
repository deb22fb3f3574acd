"""Imports a GraphML or GML transport network as a scenario."""
