"""Confinement inference: which classes stay inside already, and how the others get out."""
