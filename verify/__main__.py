"""`python -m verify` is the `fracverify` command."""

from verify.cli.main import main

if __name__ == "__main__":
    raise SystemExit(main())
