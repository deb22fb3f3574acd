"""Prometheus metrics of a running deployment.

`counters` and `gauges` declare the metrics, and `histogram_buckets` gives the histograms' bounds.
`metrics` updates them from the deployment's events, and `server` serves them over HTTP.
"""
