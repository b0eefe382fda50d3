"""Step 5: close corners merged, with every face still planar."""
