"""The HTTP interface: middleware, routes, OGC API - Processes and the explorer."""
