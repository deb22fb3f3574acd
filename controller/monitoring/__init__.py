"""Prometheus metrics of a running deployment.

`instruments` declares them. `metrics` updates them from the deployment's events, and serves them.
"""
