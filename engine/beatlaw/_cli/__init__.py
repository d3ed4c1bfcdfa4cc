"""The command line: a thin layer over the Python API, one module to a command."""
