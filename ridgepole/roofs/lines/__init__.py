"""Step 3: the ridge and step lines between the faces."""
