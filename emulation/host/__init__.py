"""The Linux host's side of emulation: namespaces, cgroups, CPUs and memory."""
