"""What happens when some events have failed, and in one history."""
