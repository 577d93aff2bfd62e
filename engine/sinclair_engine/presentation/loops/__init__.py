"""The compiled loop that draws very long graphics."""
