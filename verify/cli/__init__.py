"""The `fracverify` command: `main`, a module for each sub-command, and the options they share."""
