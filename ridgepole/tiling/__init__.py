"""Read surveys and footprints, and cut them into tiles and building-bounded chunks."""
