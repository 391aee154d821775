"""Leaves real equipment as it was found: the rig lock, the force journal and restoration."""
