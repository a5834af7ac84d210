"""The HTTP routes. They are thin: each reads a request, hands it on and wraps the answer."""
