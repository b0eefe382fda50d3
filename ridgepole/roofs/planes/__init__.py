"""Step 2: the faces' planes, adjusted together."""
