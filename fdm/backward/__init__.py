"""The backward problem: from a measured final state to the initial state."""
