raise ImportError("an installed Sinclair has no requests")
