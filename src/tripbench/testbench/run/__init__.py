"""Carries out a plan: takes the rig over, runs the tests and puts the rig back."""
