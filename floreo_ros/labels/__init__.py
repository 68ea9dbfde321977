"""`floreo export`: smoothed objects and their clouds, as other tools open them."""
