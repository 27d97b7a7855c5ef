"""Output: tables in every format, JSON, saved figures and progress bars."""
