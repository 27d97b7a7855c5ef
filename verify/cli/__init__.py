"""The `fracverify` command, one module per sub-command."""
