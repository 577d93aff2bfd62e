"""The supervised pool of long-lived, warm engine processes."""
