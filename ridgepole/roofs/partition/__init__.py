"""Step 4: the footprint cut into cells, and a plane for each."""
