"""The sandbox: process 1 of isolated namespaces, which builds the network and runs the workers.

`main` receives the testbed's requests, and `runtime` holds all parts. `transition` changes to the
next deployment, and `measurement` measures it. The other modules each manage one part.
"""
