"""Proposing claims: the model's stages, and candidates mined without one. Nothing here is believed unproved."""
