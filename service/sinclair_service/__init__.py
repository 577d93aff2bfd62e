"""The HTTP service and the `sinclair` command. Nothing here is a public Python interface."""
