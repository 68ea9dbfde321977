"""Figures, pictures and reports."""
