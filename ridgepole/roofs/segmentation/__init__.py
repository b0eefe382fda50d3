"""Step 1: which points lie on which roof face."""
