"""The evidence for each fitted candidate against scenery, from this scan and its memory of earlier ones."""
