"""What one test works with: it drives, watches and waits, and the oracle judges what it sees."""
