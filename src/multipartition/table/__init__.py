"""Files and frames to typed columns; columns to small integer codes."""
