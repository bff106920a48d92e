"""One self-contained HTML page for a run, built from the warehouse alone."""
