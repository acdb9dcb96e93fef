"""Numbers about a fit: profiles, diagnostics and stability."""
