"""Tables, JSON, figures and progress bars."""
