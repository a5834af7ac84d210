"""An answer as JSON, a table or a chart."""
