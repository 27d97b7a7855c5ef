"""Files: reading `text`, problem files and numeric `data`, and `writing` whole or not at all."""
