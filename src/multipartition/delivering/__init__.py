"""From clusters to their use: who is in them, a short form that assigns rows, and workbooks."""
