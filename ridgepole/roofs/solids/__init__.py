"""Step 6: the closed shell, its validation and its measures."""
