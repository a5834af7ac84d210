"""Long work that outlives its request, and the service's own process.

Any server process adds jobs to the store. The one that holds the dispatcher's lock runs them, each
in a process of its own, so that a crash takes nothing else with it and has one obvious cause.
"""
