"""What changed between two projects, and which SIFs that reaches."""
