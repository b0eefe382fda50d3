"""Aerial photos: cameras, 3D edges and gable models. docs/photos.md gives the methods.

The modules that look at pixels need OpenCV, from the `photos` extra.
"""
